// The routes that only read many rows. Each is one statement, and one more for a total.
import { select } from "aludel";
import { pick } from "aludel/orm";
import { signedIn } from "./auth.ts";
import { fromClient, numberFrom, type Routes } from "./input.ts";
import { Account, Article, Tag } from "./models.ts";

const PAGE_SIZE = 20;

const card = pick(Article, {
  id: true,
  title: true,
  writtenAt: true,
  author: { id: true, name: true },
  tagNames: true,
  favourites: Article.fans.count(),
});
const newestFirst = select(card).orderBy(Article.c.writtenAt.desc(), Article.c.id.desc());

export const listRoutes: Routes = {
  async "GET /articles"(session, { query }) {
    const [tag, fan] = [query.get("tag"), query.get("favouriteOf")];
    const chosen = newestFirst.where(
      tag === null ? undefined : Article.tagNames.contains(tag),
      fan === null ? undefined : Article.fans.any(Account.c.id.eq(numberFrom(fan))),
    );
    return {
      status: 200,
      body: await session.page(chosen, { size: PAGE_SIZE, page: numberFrom(query.get("page") ?? "1") }),
    };
  },

  /** A cursor keeps its place while new articles push the pages along. */
  async "GET /feed"(session, { query, token }) {
    const me = await signedIn(session, token);
    const feed = newestFirst.where(Article.author.has(Account.followers.contains(me))).limit(PAGE_SIZE);
    const rows = await session.all(fromClient(() => feed.after(query.get("after") ?? undefined)));
    const last = rows[PAGE_SIZE - 1];
    return { status: 200, body: { rows, next: last === undefined ? null : feed.cursor(last) } };
  },

  async "GET /tags"(session) {
    const uses = Tag.articles.count();
    const popular = select(pick(Tag, { uses })).where(Tag.articles.any()).orderBy(uses.desc(), Tag.c.name);
    return { status: 200, body: await session.all(popular.limit(PAGE_SIZE)) };
  },
};
