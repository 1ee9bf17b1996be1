import { insert, select } from "aludel";
import { assign, create, toPlain, type Loaded, type Session } from "aludel/orm";
import { signedIn } from "./auth.ts";
import { found, fromClient, numberFrom, type Input, type Routes } from "./input.ts";
import { Article, Tag } from "./models.ts";
import { HttpError } from "./replies.ts";

type Whole = Loaded<typeof Article, { tagNames: true; author: true }>;

const whole = (source = Article) => source.with({ tagNames: true, author: true });

function shown(article: Whole): object {
  return toPlain(article, { deletedAt: false, authorId: false, tagNames: true, author: { id: true, name: true } });
}

async function tagsNamed(session: Session, names: unknown): Promise<Tag[] | undefined> {
  if (names === undefined) return undefined;
  if (!Array.isArray(names) || names.length > 10)
    throw new HttpError(422, "An article has an array of at most 10 tags");
  const rows = names.toSorted().map((name) => toPlain(fromClient(() => create(Tag, { name }))));
  // Another request may be making the same tag.
  if (rows.length > 0) await session.execute(insert(Tag).values(rows).onConflict().doNothing());
  return await session.all(
    select(Tag)
      .where(Tag.c.name.in(rows.map(({ name }) => name)))
      .orderBy(Tag.c.name),
  );
}

async function ownArticle(session: Session, { id, token }: Input, among = Article): Promise<Whole> {
  const me = await signedIn(session, token);
  const article = found(await session.get(whole(among), numberFrom(id)));
  if (article.author !== me && me.role !== "admin") throw new HttpError(403, "It is not your article");
  return article;
}

export const articleRoutes: Routes = {
  async "POST /articles"(session, { token, body: { tagNames, ...fields } }) {
    const author = await signedIn(session, token);
    const article = fromClient(() => create(Article, fields, ["title", "body"]));
    session.add(assign(article, { author, tags: await tagsNamed(session, tagNames) }));
    await session.flush();
    return { status: 201, body: shown(found(await session.get(whole(), article.id))) };
  },

  async "GET /articles/:id"(session, { id }) {
    return { status: 200, body: shown(found(await session.get(whole(), numberFrom(id)))) };
  },

  async "PATCH /articles/:id"(session, input) {
    const { tagNames, ...fields } = input.body;
    const article = await ownArticle(session, input);
    assign(article, { tags: await tagsNamed(session, tagNames) });
    // With a version among the changes, the flush fails unless the article still has that version.
    fromClient(() => assign(article, fields, ["title", "body", "version"]));
    await session.flush();
    return { status: 200, body: shown(article) };
  },

  async "DELETE /articles/:id"(session, input) {
    session.delete(await ownArticle(session, input));
    return { status: 204 };
  },

  async "POST /articles/:id/restore"(session, input) {
    await session.restore(await ownArticle(session, input, Article.unfiltered("softDelete")));
    return { status: 204 };
  },

  async "PUT /articles/:id/favourite"(session, { id, token }) {
    const me = await signedIn(session, token);
    found(await session.get(Article, numberFrom(id), { lock: "update" })).fans.add(me);
    return { status: 204 };
  },

  async "DELETE /articles/:id/favourite"(session, { id, token }) {
    const me = await signedIn(session, token);
    found(await session.get(Article, numberFrom(id))).fans.remove(me);
    return { status: 204 };
  },
};
