// Schemas as they are found in the wild, each with rows. A statement ends at a semicolon that ends its line.

/** Text that would break out of a string, a template, a comment or a diagram. */
export const NASTY = '*/ `${boom}` "q" @ts-nocheck %%{init: 1}%% <b>\u2028x';

/** In standard quoting. */
const NAMES = `
  CREATE TABLE "order details" (
    "Order ID" integer NOT NULL PRIMARY KEY, "order_id" integer, "orderId" integer, "prénom" varchar(9), "2fa" integer,
    "__proto__" integer, "constructor" integer, "select" integer, "a""b'c" integer, "?" integer, "名前" integer, "PK" integer
  );
  CREATE TABLE "OrderDetails" (id integer NOT NULL PRIMARY KEY, c integer REFERENCES "order details" ("Order ID"));
  CREATE TABLE "class" (id integer NOT NULL PRIMARY KEY, best integer);
  CREATE TABLE "text" (id integer NOT NULL PRIMARY KEY, class integer NOT NULL, FOREIGN KEY (class) REFERENCES "class" (id));
  CREATE TABLE "1st" (id integer NOT NULL PRIMARY KEY);
  CREATE TABLE "__proto__" (a integer, b integer);
  CREATE TABLE dates (id integer NOT NULL PRIMARY KEY, note varchar(99) DEFAULT '${NASTY}', CHECK (note <> '\${x}\`'));
  CREATE TABLE "direction TB \${x} */ %" (id integer NOT NULL PRIMARY KEY);
  CREATE VIEW "c" AS SELECT "Order ID", "__proto__" FROM "order details";
  INSERT INTO "order details" VALUES (1, 2, 3, 'Zoé', 5, 6, 7, 8, 9, 10, 11, 12);
`;

const CYCLE = `ALTER TABLE "class" ADD FOREIGN KEY (best) REFERENCES "text" (id);\n`;

const sqlite = `${NAMES.replace("best integer", "best integer REFERENCES TEXT")}
  CREATE TABLE odd (
    id INTEGER PRIMARY KEY, -- the rowid, with a comment (and a parenthesis
    anything, price MONEY DEFAULT 1.50, place POINT, big UNSIGNED BIG INT, name NVARCHAR (20) COLLATE NOCASE DEFAULT "x",
    kind TEXT NOT NULL DEFAULT plain CHECK (kind IN ('plain', 'fancy')), size VARCHAR(1) CONSTRAINT sized CHECK (size IN ('S', 'L')),
    made DATETIME DEFAULT CURRENT_TIMESTAMP, flag BOOL DEFAULT FALSE, amount DECIMAL, memo BLOB SUB_TYPE TEXT,
    [twice] AS (id * 2), lost INTEGER REFERENCES nowhere (id), mixed TEXT REFERENCES class
  );
  CREATE INDEX odd_name ON odd (NAME COLLATE BINARY DESC, id + 1) WHERE flag;
  CREATE TABLE pairs (a TEXT, b INT, PRIMARY KEY (b, a) UNIQUE (a) ON CONFLICT IGNORE) WITHOUT ROWID, STRICT;
  CREATE VIRTUAL TABLE search USING fts5(title, body);
  CREATE VIEW totals AS SELECT count(*) AS n, 'a' || 'b' FROM odd;
  CREATE VIEW broken AS SELECT * FROM nowhere;
  CREATE TABLE blank ("" integer);
  PRAGMA foreign_keys = OFF;
  INSERT INTO odd (id, anything, place, big, size, amount, memo) VALUES (1, x'00ff', '1 2', 9007199254740993, 'S', 1.25, 'm');
  INSERT INTO search VALUES ('t', 'b');
`;

const postgres = `${NAMES}${CYCLE}
  CREATE EXTENSION citext;
  CREATE EXTENSION hstore;
  CREATE EXTENSION pg_trgm;
  CREATE EXTENSION pg_buffercache;
  CREATE SCHEMA "Side Car";
  CREATE TYPE "Side Car"."Mood" AS ENUM ('so-so', 'it''s "ok"');
  CREATE TYPE pair AS (a integer, b text);
  CREATE DOMAIN age AS smallint CHECK (VALUE >= 0);
  CREATE TABLE "Side Car"."class" (id bigserial PRIMARY KEY, class integer REFERENCES public."class" ON DELETE SET NULL DEFERRABLE INITIALLY DEFERRED);
  CREATE TABLE odd (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY, mood "Side Car"."Mood" NOT NULL DEFAULT 'so-so', moods "Side Car"."Mood"[] DEFAULT '{}',
    age age DEFAULT -0, ages age[], pair pair, email citext, tags hstore, span interval day to second(3), during int4range, address inet, place point,
    boxes box[], bits bit(3), cash money, code char(3), letter "char", short varchar, grid integer[][], words varchar(5)[], ratio real DEFAULT -1.5, amount numeric,
    doc json, data jsonb DEFAULT '{"__proto__": 1}', made timestamp DEFAULT (now() AT TIME ZONE 'utc'), seen timestamptz DEFAULT now(), at timetz, key uuid DEFAULT gen_random_uuid(),
    kind text NOT NULL DEFAULT 'plain' CHECK (kind IN ('plain', 'fancy')), size varchar(1) COLLATE "C" CHECK (size IN ('S', 'L')),
    twice integer GENERATED ALWAYS AS (age * 2) STORED, EXCLUDE USING gist (during WITH &&)
  );
  CREATE INDEX ON odd USING gin (kind gin_trgm_ops);
  CREATE UNIQUE INDEX odd_code ON odd (lower(code) DESC NULLS LAST, (age + 1), ("data" ->> 'a')) INCLUDE (id) WHERE age > 0;
  CREATE TABLE blank ();
  CREATE MATERIALIZED VIEW totals AS SELECT count(*) AS n FROM odd;
  COMMENT ON TABLE odd IS '${NASTY}';
  COMMENT ON COLUMN odd.age IS E'In years.\\nRounded down.';
  INSERT INTO odd (moods, ages, pair, email, tags, span, during, address, place, boxes, bits, cash, code, letter, short, grid, words, amount, doc, at, made, seen)
  VALUES ('{so-so}', '{1}', (1, 'a b'), 'A@b', 'a=>b', '1 day 00:00:01.5', '[1,5)', '10.0.0.1/8', '(1,2)', '{(1,1),(0,0);(2,2),(0,0)}', '101', 1.5, 'ab', 'x', 's',
    '{{1},{2}}', '{a}', 1.50, '{"a":1}', '10:00+02', '2024-01-01', '2024-01-01');
`;

const mysql = `SET SESSION sql_mode = 'ANSI_QUOTES';
${NAMES}${CYCLE}
  SET SESSION sql_mode = 'STRICT_ALL_TABLES';
  CREATE TABLE odd (
    id int unsigned AUTO_INCREMENT PRIMARY KEY, big bigint unsigned, small tinyint DEFAULT -1, flag tinyint(1) NOT NULL DEFAULT 1, one bit(1) DEFAULT b'1', bits bit(12),
    padded int(5) zerofill, made year DEFAULT 2001, extras set('a', 'b''s') DEFAULT 'a', mood enum('so-so', 'it''s \\\\ ok'), face enum('😀', 'x'),
    never datetime NOT NULL DEFAULT '0000-00-00 00:00:00', day date DEFAULT '0000-00-00', hash binary(3), raw varbinary(9) DEFAULT 'ab', code char(3) COLLATE utf8mb4_bin,
    ratio float, memo mediumtext, body longtext, doc json, place point, address inet6, \`key\` uuid, age smallint COMMENT 'In years.\\nRounded down.' CHECK (age >= 0),
    seen timestamp NULL DEFAULT current_timestamp ON UPDATE current_timestamp, twice integer AS (age * 2) VIRTUAL,
    KEY (memo(10)), UNIQUE (body(20)), FULLTEXT (memo)
  ) CHARSET utf8mb4 COMMENT '${NASTY}';
  CREATE VIEW totals AS SELECT count(*) AS n FROM odd;
  CREATE TABLE gone (a integer);
  CREATE VIEW broken AS SELECT a FROM gone;
  DROP TABLE gone;
  INSERT INTO odd (big, bits, padded, extras, mood, face, hash, code, ratio, memo, doc, place, address, \`key\`, age)
  VALUES (18446744073709551615, 2049, 7, 'b''s,a', 2, '😀', x'00ff01', 'ab', 0.1, 'm', '[1]', ST_GeomFromText('POINT(1 2)', 4326), '::1', uuid(), 3);
`;

export const MESSY_SCHEMAS = { sqlite, postgres, mariadb: mysql };

export function statementsIn(script: string) {
  return script.split(/;\n/).filter((statement) => statement.trim() !== "");
}
