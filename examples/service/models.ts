import { ValueError } from "aludel";
import { many, mapped, one, proxy } from "aludel/orm";
import { accounts, articles, articleTags, favourites, follows, tags, tokens } from "./schema.ts";

export function normalEmail(email: string): string {
  const normal = email.trim().toLowerCase();
  if (!/^[^@\s]+@[^@\s]+$/.test(normal)) throw new ValueError("An email address has a name, an @ and a domain");
  return normal;
}

function notBlank(text: string): string {
  if (text.trim() === "") throw new ValueError("A name or a title cannot be blank");
  return text.trim();
}

export class Account extends mapped(
  accounts,
  {
    articles: () => many(Article),
    followers: () => many(Account, { through: follows, foreignKey: follows.c.authorId, collection: "query" }),
  },
  { hidden: ["passwordHash"], validate: { email: normalEmail, name: notBlank } },
) {}

export class Token extends mapped(tokens, { account: () => one(Account) }, { hidden: ["hash"] }) {}

export class Article extends mapped(
  articles,
  {
    author: () => one(Account),
    tags: () => many(Tag, { through: articleTags, orderBy: tags.c.name }),
    tagNames: () => proxy(Article.tags, "name"),
    fans: () => many(Account, { through: favourites, collection: "query" }),
  },
  // New tags are a new version of an article. A new fan is not.
  { version: { column: "version", counts: ["tags"] }, softDelete: "deletedAt", validate: { title: notBlank } },
) {}

export class Tag extends mapped(tags, {
  articles: () => many(Article, { through: articleTags, collection: "query" }),
}) {}
