-- aludel:format 1

CREATE TABLE "accounts" (
  "id" INTEGER NOT NULL CONSTRAINT "accounts_pkey" PRIMARY KEY AUTOINCREMENT,
  "email" VARCHAR(200) NOT NULL,
  "name" VARCHAR(80) NOT NULL,
  "bio" VARCHAR(500),
  "role" VARCHAR(10) NOT NULL DEFAULT 'writer',
  "logins" INTEGER NOT NULL DEFAULT 0,
  "password_hash" TEXT NOT NULL,
  CONSTRAINT "accounts_email_key" UNIQUE ("email")
);

CREATE TABLE "articles" (
  "id" INTEGER NOT NULL CONSTRAINT "articles_pkey" PRIMARY KEY AUTOINCREMENT,
  "author_id" INTEGER NOT NULL,
  "title" VARCHAR(200) NOT NULL,
  "body" TEXT NOT NULL,
  "written_at" TIMESTAMP NOT NULL,
  "version" INTEGER NOT NULL,
  "deleted_at" TIMESTAMP,
  CONSTRAINT "articles_author_id_fkey" FOREIGN KEY ("author_id") REFERENCES "accounts" ("id")
);

CREATE INDEX "articles_author_id_idx" ON "articles" ("author_id");

CREATE INDEX "articles_written_at_id_idx" ON "articles" ("written_at", "id");

CREATE TABLE "tags" (
  "name" VARCHAR(30) NOT NULL,
  CONSTRAINT "tags_pkey" PRIMARY KEY ("name")
);

CREATE TABLE "article_tags" (
  "article_id" INTEGER NOT NULL,
  "tag_name" VARCHAR(30) NOT NULL,
  CONSTRAINT "article_tags_pkey" PRIMARY KEY ("article_id", "tag_name"),
  CONSTRAINT "article_tags_article_id_fkey" FOREIGN KEY ("article_id") REFERENCES "articles" ("id"),
  CONSTRAINT "article_tags_tag_name_fkey" FOREIGN KEY ("tag_name") REFERENCES "tags" ("name")
);

CREATE TABLE "favourites" (
  "article_id" INTEGER NOT NULL,
  "account_id" INTEGER NOT NULL,
  CONSTRAINT "favourites_pkey" PRIMARY KEY ("article_id", "account_id"),
  CONSTRAINT "favourites_article_id_fkey" FOREIGN KEY ("article_id") REFERENCES "articles" ("id"),
  CONSTRAINT "favourites_account_id_fkey" FOREIGN KEY ("account_id") REFERENCES "accounts" ("id")
);

CREATE TABLE "follows" (
  "follower_id" INTEGER NOT NULL,
  "author_id" INTEGER NOT NULL,
  CONSTRAINT "follows_pkey" PRIMARY KEY ("follower_id", "author_id"),
  CONSTRAINT "follows_follower_id_fkey" FOREIGN KEY ("follower_id") REFERENCES "accounts" ("id"),
  CONSTRAINT "follows_author_id_fkey" FOREIGN KEY ("author_id") REFERENCES "accounts" ("id")
);

CREATE TABLE "tokens" (
  "hash" VARCHAR(64) NOT NULL,
  "account_id" INTEGER NOT NULL,
  CONSTRAINT "tokens_pkey" PRIMARY KEY ("hash"),
  CONSTRAINT "tokens_account_id_fkey" FOREIGN KEY ("account_id") REFERENCES "accounts" ("id")
);

-- aludel:down

PRAGMA foreign_keys = OFF;

-- aludel:loses-data drops the table tokens
DROP TABLE "tokens";

-- aludel:loses-data drops the table follows
DROP TABLE "follows";

-- aludel:loses-data drops the table favourites
DROP TABLE "favourites";

-- aludel:loses-data drops the table article_tags
DROP TABLE "article_tags";

-- aludel:loses-data drops the table tags
DROP TABLE "tags";

-- aludel:loses-data drops the table articles
DROP TABLE "articles";

-- aludel:loses-data drops the table accounts
DROP TABLE "accounts";

PRAGMA foreign_keys = ON;
