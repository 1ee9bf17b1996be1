import {
  count,
  deleteFrom,
  exists,
  insert,
  integer,
  nested,
  or,
  param,
  select,
  sql,
  table,
  text,
  union,
  update,
} from "aludel";
import { aliased, fromSql, inspect, many, mapped } from "aludel/orm";
import { beforeEach, describe, expect, it } from "vitest";
import { Post, Tag } from "./models/post.ts";
import { blogTables, posts, tags, users } from "./models/tables.ts";
import { User } from "./models/user.ts";
import { eachDatabaseWithSessions, names, seedBlog, titles } from "./sessions.ts";

eachDatabaseWithSessions((t) => {
  describe("the blog", () => {
    let session;
    beforeEach(async () => {
      await t.create(...blogTables);
      await seedBlog(t);
      session = t.session();
    });
    const usersWhere = async (condition) => names(await session.all(select(User).where(condition).orderBy(User.c.id)));

    it("mixes objects, aliases and columns in a row, with one object for each row of a table", async () => {
      const boss = aliased(User, "boss");
      const rows = await session.all(
        select({ user: User, boss, posts: count(Post.c.id) })
          .from(User)
          .leftJoin(User.boss.ofType(boss))
          .leftJoin(User.posts)
          .groupBy(User.c.id, boss.c.id)
          .orderBy(User.c.id),
      );
      expect(rows.map((row) => [row.user.name, row.boss?.name, row.posts])).toEqual([
        ["Ann", undefined, 2],
        ["Bob", "Ann", 1],
        ["Cy", "Bob", 0],
      ]);
      expect(rows[1].boss).toBe(rows[0].user);
    });

    it("gives objects inside nested() and from set operations", async () => {
      const withTags = nested(
        select(Post.with({ tags: "joined" }))
          .where(Post.c.userId.eq(User.c.id))
          .orderBy(Post.c.title),
      );
      const mine = await session.scalar(select({ withTags }).from(User).where(User.c.id.eq(1)));
      expect(mine.map((post) => names(post.tags))).toEqual([["red"], ["blue", "red"]]);
      const both = union(select(Post).where(Post.c.title.eq("a")), select(Post).where(Post.c.userId.eq(1)));
      expect(await session.all(both.orderBy((c) => c.title))).toEqual(mine);
    });

    it("joins along relationships, through a table too", async () => {
      expect(
        names(await session.all(select(User).join(User.posts).join(Post.tags).where(Tag.c.name.eq("blue")))),
      ).toEqual(["Ann"]);
      const rows = await session.all(
        select({ post: Post.c.title, tag: Tag })
          .from(Post)
          .leftJoin(Post.tags, Tag.c.name.eq("blue"))
          .orderBy(Post.c.title),
      );
      expect(rows.map(({ tag }) => tag?.name)).toEqual([undefined, "blue", undefined]);
    });

    it("asks any(), all(), has(), contains() and eq()", async () => {
      expect(await usersWhere(User.posts.any())).toEqual(["Ann", "Bob"]);
      expect(await usersWhere(User.posts.any(Post.tags.any(Tag.c.name.eq("blue"))))).toEqual(["Ann"]);
      expect(await usersWhere(User.posts.all(Post.c.title.ne("b")))).toEqual(["Bob", "Cy"]);
      expect(await usersWhere(User.posts.all(Post.c.editorId.eq(2)))).toEqual(["Cy"]);
      expect(await usersWhere(User.profile.has())).toEqual(["Ann"]);
      const fresh = new Post({ title: "new", author: await session.get(User, 3) });
      expect(await usersWhere(User.posts.contains(fresh))).toEqual(["Cy"]);
      expect(await usersWhere(User.boss.eq(await session.get(User, 1)))).toEqual(["Bob"]);
      expect(() => User.boss.any()).toThrow(/use has\(\)/);
    });

    it("reads a condition on a class's own kind as one on the related object", async () => {
      expect(await usersWhere(User.boss.has(User.c.name.eq("Ann")))).toEqual(["Bob"]);
      expect(await usersWhere(User.boss.has(User.boss.has(User.c.name.eq("Ann"))))).toEqual(["Cy"]);
      expect(await usersWhere(User.reports.any(User.posts.any(Post.editor.has())))).toEqual([]);
      expect(await usersWhere(User.reports.any(User.reports.any(User.boss.has(User.c.name.eq("Bob")))))).toEqual([
        "Ann",
      ]);
      const boss = aliased(User, "boss");
      expect(await usersWhere(User.boss.ofType(boss).has(boss.c.name.lt(User.c.name)))).toEqual(["Bob", "Cy"]);
    });

    it("makes objects from SQL text, several from one row", async () => {
      const [ann] = await session.all(fromSql(User.with({ posts: true }), sql`SELECT * FROM ${users} WHERE id = ${1}`));
      expect(titles(ann.posts)).toEqual(["a", "b"]);
      const labelled = sql`SELECT p.*, t.id AS tag_id, t.name AS tag_name FROM posts p LEFT JOIN tags t ON t.name = 'red' AND p.title = 'a' ORDER BY p.title`;
      const rows = await session.all(fromSql({ post: Post, tag: aliased(Tag, "tag") }, labelled));
      expect(rows.map(({ tag }) => tag?.name)).toEqual(["red", undefined, undefined]);
      expect(rows[0].post).toBe(ann.posts[0]);
      await expect(session.all(fromSql(Tag, sql`SELECT id FROM tags`))).rejects.toThrow(/no column named 'name'/);
    });

    it("makes objects from rows already fetched, and loads what they lack", async () => {
      const fetched = await t.db.all(
        select({ user: users, post: posts })
          .from(users)
          .leftJoin(posts, posts.c.editorId.eq(users.c.id))
          .orderBy(users.c.id),
      );
      let rows;
      expect(await t.sent(async () => (rows = await session.fromRows({ user: User, post: Post }, fetched)))).toEqual(
        [],
      );
      expect([rows[0].post, rows[1].post.editor === rows[1].user, rows[1].user.greet()]).toEqual([
        null,
        true,
        "Hello, Bob (1)",
      ]);
      expect(
        names(await session.fromRows(Tag, await t.db.all(select({ id: tags.c.id }).from(tags).orderBy(tags.c.name)))),
      ).toEqual(["blue", "red"]);
    });

    it.each([0, 300])("keeps objects in step with bulk writes, beside %i others", async (others) => {
      await session.execute(insert(posts).values(Array.from({ length: others }, () => ({ title: "z", userId: 3 }))));
      const [ann, bob] = await session.all(select(User.with({ posts: true })).orderBy(User.c.id));
      const [a, b] = ann.posts;
      const [c] = bob.posts;
      await session.execute(
        update(Post)
          .set({ title: User.c.name, userId: 1 })
          .from(User)
          .where(Post.c.userId.eq(User.c.id), User.c.name.eq("Bob")),
      );
      expect([titles(ann.posts), bob.posts.length, c.author === ann]).toEqual([["a", "b", "Bob"], 0, true]);
      await session.execute(deleteFrom(posts).where(posts.c.title.eq("Bob")));
      await session.executeMany(
        update(Post)
          .set({ price: param("price") })
          .where(Post.c.id.eq(param("id"))),
        { params: [{ id: a.id, price: "1" }] },
      );
      expect([titles(ann.posts), inspect(c).status, a.price, b.price]).toEqual([["a", "b"], "deleted", "1.00", null]);
      await session.rollback();
      expect([titles(ann.posts), titles(bob.posts), inspect(c).status, a.price]).toEqual([
        ["a", "b"],
        ["c"],
        "persistent",
        null,
      ]);
    });
  });

  it("asks in one statement whether any recipe or cookbook has one of three keywords", async () => {
    const keywords = table("keywords", { id: integer().primaryKey().generated(), word: text() });
    const [recipes, cookbooks] = ["recipes", "cookbooks"].map((name) =>
      table(name, { id: integer().primaryKey().generated() }),
    );
    const between = (name, owner) =>
      table(name, {
        ownerId: integer().references(() => owner.c.id),
        keywordId: integer().references(() => keywords.c.id),
      });
    const [recipeKeywords, cookbookKeywords] = [
      between("recipe_keywords", recipes),
      between("cookbook_keywords", cookbooks),
    ];
    class Keyword extends mapped(keywords) {}
    class Recipe extends mapped(recipes, { keywords: () => many(Keyword, { through: recipeKeywords }) }) {}
    class Cookbook extends mapped(cookbooks, { keywords: () => many(Keyword, { through: cookbookKeywords }) }) {}
    await t.create(keywords, recipes, cookbooks, recipeKeywords, cookbookKeywords);
    await t.save(
      new Recipe({ keywords: [new Keyword({ word: "soup" })] }),
      new Cookbook({ keywords: [new Keyword({ word: "vegan" })] }),
      new Keyword({ word: "unused" }),
    );

    const session = t.session();
    for (const [words, answer] of [
      [["soup", "a", "b"], true],
      [["a", "vegan", "b"], true],
      [["a", "b", "unused"], false],
    ]) {
      const wanted = Keyword.c.word.in(words);
      const withJoins = or(
        exists(select(Recipe).join(Recipe.keywords).where(wanted)),
        exists(select(Cookbook).join(Cookbook.keywords).where(wanted)),
      );
      const withAny = or(Recipe.keywords.any(wanted).correlate(null), Cookbook.keywords.any(wanted).correlate(null));
      for (const found of [withJoins, withAny]) {
        expect(
          await t.statements(async () => expect(await session.scalar(select({ found }))).toBe(answer)),
        ).toHaveLength(1);
      }
    }
  });
});
