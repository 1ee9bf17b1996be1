import { insert, integer, select, table, text, update, varchar } from "aludel";
import { many, mapped, one, StaleObjectError } from "aludel/orm";
import { beforeEach, describe, expect, it } from "vitest";
import { Post, Tag } from "./models/post.ts";
import { blogTables, posts, postTags, users } from "./models/tables.ts";
import { User } from "./models/user.ts";
import { eachDatabaseWithSessions, names, seedBlog, titles } from "./sessions.ts";

eachDatabaseWithSessions((t) => {
  async function detached(query) {
    const session = t.session();
    const object = await session.one(query);
    await session.close();
    return object;
  }

  describe("the blog", () => {
    beforeEach(async () => {
      await t.create(...blogTables);
      await seedBlog(t);
    });
    const postB = (spec) => select(Post.with(spec)).where(Post.c.title.eq("b"));

    it("saves what was taken from either end of a detached many-to-many", async () => {
      const post = await detached(postB({ tags: true }));
      post.tags.pop();
      await t.save(post);
      expect(await t.rows(postTags, "tagId")).toHaveLength(2);
      const tag = await detached(select(Tag.with({ posts: true })).where(Tag.c.name.eq("blue")));
      tag.posts.clear();
      await t.save(tag);
      expect(await t.rows(postTags, "tagId")).toHaveLength(1);
    });

    it("keeps what is put back from the other end of a collection that was replaced unseen", async () => {
      const session = t.session();
      const [post, bob] = [await session.one(postB({})), await session.one(select(User).where(User.c.name.eq("Bob")))];
      const [blue, ann] = [await session.one(select(Tag).where(Tag.c.name.eq("blue"))), await bob.boss];
      post.tags = [];
      ann.reports = [];
      const tagged = await blue.posts;
      expect(titles(tagged)).toEqual([]);
      tagged.add(post);
      bob.boss = ann;
      await session.commit();
      expect(names((await detached(postB({ tags: true }))).tags)).toEqual(["blue"]);
      expect(await t.rows(users, "name", "bossId")).toContainEqual(["Bob", ann.id]);
    });

    it("is not touched by the rollback of a session that it passed through", async () => {
      const [first, second] = [t.session(), t.session()];
      const [passing, other] = [new Tag({ name: "passing" }), new Tag({ name: "other" })];
      first.add(passing);
      first.delete(passing);
      await first.flush();
      second.add([passing, other]);
      await second.commit();
      await first.rollback();
      for (const tag of [passing, other]) expect(await second.get(Tag, tag.id)).toBe(tag);
    });

    it("takes only the own properties of what a constructor is given", () => {
      expect(new User({ name: "Di", bossId: 1 }).bossId).toBe(1);
      const inherited = new User(Object.assign(Object.create({ bossId: 1, id: 7 }), { name: "Ed" }));
      const eager = new User(new Proxy({ name: "Flo" }, { get: (target, key) => target[key] ?? 7 }));
      for (const user of [inherited, eager]) expect([user.id, user.bossId]).toEqual([undefined, null]);
    });

    it("merges a change to a parent whose class has a filter", async () => {
      class Visible extends mapped(users, {}, { filter: users.c.name.ne("hidden") }) {}
      class Article extends mapped(posts, { author: () => one(Visible, { foreignKey: posts.c.userId }) }) {}
      const article = await detached(select(Article.with({ author: true })).where(Article.c.title.eq("b")));
      article.author.name = "Anne";
      const session = t.session();
      await session.merge(article);
      await session.commit();
      expect(await t.rows(users, "name")).toEqual(["Anne", "Bob", "Cy"]);
    });

    it("keeps a to-one loaded when its key is assigned and flushed", async () => {
      const session = t.session();
      const post = await session.one(postB({ author: true, editor: true }));
      post.userId = 2;
      post.editorId = 3;
      await session.flush();
      expect(names([post.author, post.editor])).toEqual(["Bob", "Cy"]);
    });

    it("keeps a to-one loaded when a query finds that its key has changed", async () => {
      const session = t.session();
      const post = await session.one(postB({ author: true }));
      await t.db.execute(update(posts).set({ userId: 3 }).allRows());
      await session.all(select(Post));
      expect(post.author.name).toBe("Cy");
    });

    it("keeps a row that a filter hides out of a loaded collection", async () => {
      class Shown extends mapped(posts, {}, { filter: posts.c.title.ne("c") }) {}
      class Writer extends mapped(users, { posts: () => many(Shown, { foreignKey: posts.c.userId }) }) {}
      const session = t.session();
      const ann = await session.get(Writer.with({ posts: true }), 1);
      await session.all(select(Shown.unfiltered()));
      await t.db.execute(update(posts).set({ userId: 1 }).allRows());
      await session.all(select(Shown.unfiltered()));
      expect(titles(ann.posts).sort()).toEqual(["a", "b"]);
    });

    it("says to await a relationship before assigning it elsewhere", async () => {
      const post = await t.session().one(postB({}));
      expect(() => (post.editor = post.author)).toThrow("Post.editor was given an attribute that is not loaded");
      expect(() => (new Post({ title: "d" }).tags = post.tags)).toThrow("await it first");
    });

    it("lets a loop move every member elsewhere", async () => {
      const session = t.session();
      const [ann, bob] = await session.all(select(User.with({ posts: true })).orderBy(User.c.id));
      for (const post of ann.posts) post.author = bob;
      expect([ann.posts.length, bob.posts.length]).toEqual([0, 3]);
      bob.posts.forEach((post) => (post.author = ann));
      expect([ann.posts.length, bob.posts.length]).toEqual([3, 0]);
    });
  });

  describe("a version column", () => {
    const pages = table("pages", { id: integer().primaryKey(), body: text(), version: integer() });
    class Page extends mapped(pages, {}, { version: "version" }) {}
    beforeEach(async () => {
      await t.create(pages);
      await t.db.execute(insert(pages).values({ id: 1, body: "a", version: 5 }));
    });

    it("takes an assigned version as the one that the change is based on", async () => {
      const session = t.session();
      const page = await session.get(Page, 1);
      Object.assign(page, { body: "old form", version: 4 });
      await expect(session.commit()).rejects.toThrow(StaleObjectError);
      await session.rollback();
      Object.assign(page, { body: "new form", version: 5 });
      await session.commit();
      expect(await t.rows(pages, "body", "version")).toEqual([["new form", 6]]);
    });

    it("reads a stale object again at the rollback, so that a retry can succeed", async () => {
      const session = t.session();
      const page = await session.get(Page, 1);
      await t.db.execute(update(pages).set({ body: "b", version: 6 }).allRows());
      page.body += "!";
      await expect(session.commit()).rejects.toThrow(StaleObjectError);
      await session.rollback();
      page.body += "!";
      await session.commit();
      expect(await t.rows(pages, "body", "version")).toEqual([["b!", 7]]);
    });
  });

  it("finds each parent that the database's collation matches", async () => {
    const codes = table("codes", { code: varchar(5).primaryKey() });
    const uses = table("uses", { id: integer().primaryKey(), code: varchar(5) });
    class Code extends mapped(codes) {}
    class Use extends mapped(uses, {
      meaning: () => one(Code, { on: (code) => code.code.eq(uses.c.code), foreignKey: uses.c.code }),
    }) {}
    await t.create(codes, uses);
    await t.save(new Code({ code: "j" }), new Use({ id: 1, code: "j" }), new Use({ id: 2, code: "J" }));
    const joined = select({ code: codes.c.code }).from(uses).leftJoin(codes, codes.c.code.eq(uses.c.code));
    const loaded = await t.session().all(select(Use.with({ meaning: true })).orderBy(Use.c.id));
    expect(loaded.map((use) => ({ code: use.meaning?.code ?? null }))).toEqual(
      await t.db.all(joined.orderBy(uses.c.id)),
    );
  });
});
