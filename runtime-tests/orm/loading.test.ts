import { count, insert, integer, select, table, text, update } from "aludel";
import { aliased, many, mapped, one } from "aludel/orm";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { beforeEach, describe, expect, it } from "vitest";
import { Comment, Post, Tag } from "./models/post.ts";
import { blogTables, comments, posts, users } from "./models/tables.ts";
import { User } from "./models/user.ts";
import { eachDatabaseWithSessions, names, pluck, seedBlog, titles } from "./sessions.ts";

eachDatabaseWithSessions((t) => {
  beforeEach(async () => {
    await t.create(...blogTables);
    await seedBlog(t);
  });

  /** The rows of a query in a new session, and how many statements it took. */
  async function load(query, session = t.session()) {
    let rows;
    const { length } = await t.statements(async () => (rows = await session.all(query)));
    return [rows, length];
  }

  describe.each([
    ["selectIn", 5, 2],
    ["subquery", 5, 2],
    ["joined", 1, 1],
  ])("%s", ($load, deep, shallow) => {
    it("loads every kind of relationship, to any depth, in order", async () => {
      const spec = { profile: $load, posts: { $load, tags: $load, comments: $load } };
      const [[cy, bob, ann], statements] = await load(select(User.with(spec)).orderBy(User.c.name.desc()));
      expect(ann.posts.map((post) => [post.title, names(post.tags), pluck("body")(post.comments)])).toEqual([
        ["a", ["red"], []],
        ["b", ["blue", "red"], ["y", "x"]],
      ]);
      expect([ann.profile.motto, bob.profile, cy.posts.length, ann.posts[0].author === ann]).toEqual([
        "Onward",
        null,
        0,
        true,
      ]);
      expect(statements).toBe(deep);
    });

    it("lets a limit count the parents", async () => {
      const query = select(User.with({ posts: $load })).orderBy(User.c.id);
      const [[ann, bob, ...rest], statements] = await load(query.limit(2));
      expect([titles(ann.posts), titles(bob.posts), rest, statements]).toEqual([["a", "b"], ["c"], [], shallow]);
      expect(titles((await t.session().first(query)).posts)).toEqual(["a", "b"]);
      expect(names((await load(query.offset(1)))[0])).toEqual(["Bob", "Cy"]);
    });

    it("leaves the query's own rows as they are: repeated, distinct or grouped", async () => {
      const user = User.with({ reports: $load });
      const query = select({ user }).from(User).join(User.posts).orderBy(User.c.id);
      const shown = async (statement) =>
        (await load(statement))[0].map((row) => `${row.user.name}>${names(row.user.reports)}${row.n ?? ""}`);
      expect(await shown(query)).toEqual(["Ann>Bob", "Ann>Bob", "Bob>Cy"]);
      expect(await shown(query.distinct())).toEqual(["Ann>Bob", "Bob>Cy"]);
      expect(
        await shown(select({ user, n: count() }).from(User).join(User.posts).groupBy(User.c.id).orderBy(count())),
      ).toEqual(["Bob>Cy1", "Ann>Bob2"]);
    });

    it("loads a parent, also under a lock", async () => {
      const query = select(Post.with({ editor: $load })).orderBy(Post.c.title);
      const [all] = await load(t.has("rowLocks") ? query.forUpdate() : query);
      expect(all.map(({ editor }) => editor?.name)).toEqual(["Bob", undefined, undefined]);
    });

    it("ends a cycle of eager declarations", async () => {
      class Person extends mapped(users, {
        boss: () => one(Person, { load: $load }),
        reports: () => many(Person, { load: $load }),
      }) {}
      const bob = await t.session().get(Person, 2);
      expect([
        bob.boss.reports[0] === bob,
        bob.reports[0].boss === bob,
        bob.reports[0].reports.length,
        bob.boss.boss,
      ]).toEqual([true, true, 0, null]);
    });

    it("never overwrites a pending change", async () => {
      const session = t.session({ autoflush: false });
      const [a] = await session.all(select(Post).orderBy(Post.c.title));
      Object.assign(a, { title: "changed", author: await session.get(User, 3), editorId: 1 });
      await t.db.execute(update(posts).set({ price: "9.00" }).allRows());
      const [ann, , cy] = await session.all(select(User.with({ posts: { $load, editor: $load } })).orderBy(User.c.id));
      expect([titles(ann.posts), titles(cy.posts), a.editor === ann, a.price]).toEqual([
        ["b"],
        ["changed"],
        true,
        "9.00",
      ]);
    });
  });

  describe("fromJoin", () => {
    it("takes a collection from the query's own join, and counts owners in a limit", async () => {
      const query = select(User.with({ posts: "fromJoin" }))
        .leftJoin(User.posts, Post.c.title.ne("c"))
        .orderBy(User.c.id, Post.c.title.desc());
      const [all, statements] = await load(query);
      expect([all.map((user) => titles(user.posts)), statements]).toEqual([[["b", "a"], [], []], 1]);
      expect((await load(query.limit(2)))[0].map((user) => titles(user.posts))).toEqual([["b", "a"], []]);
      await expect(
        load(
          select(User.with({ posts: "fromJoin" }))
            .join(User.posts)
            .orderBy(Post.c.title)
            .limit(1),
        ),
      ).rejects.toThrow(/a limit counts the owners/);
    });

    it("takes an alias, and goes on with other strategies", async () => {
      const boss = aliased(User, "boss");
      const query = select(User.with({ boss: { $load: "fromJoin", $ofType: boss, posts: "joined" } }))
        .join(User.boss.ofType(boss))
        .where(boss.c.name.eq("Ann"));
      const [[bob, ...rest], statements] = await load(query);
      expect([titles(bob.boss.posts), rest, statements]).toEqual([["a", "b"], [], 1]);
    });

    it("does not pass for the whole collection later", async () => {
      const session = t.session();
      const some = select(User.with({ posts: "fromJoin" }))
        .join(User.posts)
        .where(Post.c.title.eq("a"));
      const ann = await session.one(some);
      await session.get(User.with({ posts: true }), 1);
      expect(titles(ann.posts)).toEqual(["a", "b"]);
      session.delete(await session.one(some));
      await session.commit();
      expect(await t.rows(posts, "title")).toEqual(["c"]);
    });
  });

  describe("awaiting", () => {
    it("loads for all objects of one result, one at a time or all at once", async () => {
      const all = await t.session().all(select(User).orderBy(User.c.id));
      expect(() => all[0].posts.length).toThrow(/User\.posts is not loaded; await it/);
      const sent = await t.statements(async () => {
        for (const user of all) for (const post of await user.posts) await post.comments;
        await Promise.all(all.map((user) => user.profile));
      });
      expect(sent).toHaveLength(3);
    });

    it("builds no statement for a parent that is in the identity map", async () => {
      const session = t.session();
      const ann = await session.get(User, 1);
      const post = await session.first(select(Post).where(Post.c.userId.eq(1)));
      expect(post.author).toBe(ann);
      expect((await load(select(Post.with({ author: true })).where(Post.c.userId.eq(1)), session))[1]).toBe(1);
    });

    it("is switched off by raise, and declared loading by none", async () => {
      class Entry extends mapped(posts, {
        eager: () => many(Note, { load: "selectIn" }),
        never: () => many(Note, { load: "raise" }),
      }) {}
      class Note extends mapped(comments) {}
      expect([(await load(select(Entry)))[1], (await load(select(Entry.with({ eager: "none" }))))[1]]).toEqual([2, 1]);
      const [[entry]] = await load(select(Entry.with({ eager: "raise" })));
      await expect(entry.eager).rejects.toThrow(/"raise" forbids/);
      await expect(entry.never).rejects.toThrow(/Entry\.never is not loaded, and "raise" forbids/);
      expect((await load(select(Entry.with({ never: true }))))[0].flatMap(({ never }) => [...never])).toHaveLength(2);
    });

    it("says so when there is no session any more, but keeps what was loaded", async () => {
      const session = t.session();
      const ann = await session.get(User.with({ posts: true }), 1);
      await session.close();
      expect(ann.posts[0].author).toBe(ann);
      await expect(ann.reports).rejects.toThrow(/a detached User has no session/);
    });
  });

  it("matches keys as the database does", async () => {
    const codes = table("codes", { code: text().primaryKey() });
    const uses = table("uses", { id: integer().primaryKey(), code: text() });
    class Code extends mapped(codes, {
      uses: () => many(Use, { on: (use) => use.code.eq(codes.c.code), foreignKey: uses.c.code }),
    }) {}
    class Use extends mapped(uses) {}
    await t.create(codes, uses);
    await t.save(new Code({ code: "a" }), new Use({ id: 1, code: "a" }), new Use({ id: 2, code: "A" }));
    const matching = await t.db.scalar(select({ n: count() }).from(Code).join(Code.uses));
    expect((await t.session().one(select(Code.with({ uses: true })))).uses).toHaveLength(matching);
  });

  describe("a stream", () => {
    it("gives objects with what they are to have, and saves changes to them", async () => {
      const session = t.session();
      const seen = [];
      for await (const [post] of session
        .stream(select(Post.with({ tags: "joined", author: "joined" })).orderBy(Post.c.title))
        .partitions(1)) {
        seen.push([post.author.name, ...names(post.tags)]);
        post.title += "!";
      }
      await session.commit();
      expect([seen, await t.rows(posts, "title")]).toEqual([
        [["Ann", "red"], ["Ann", "blue", "red"], ["Bob"]],
        ["a!", "b!", "c!"],
      ]);
    });

    it("lets go of the objects that it has passed", async () => {
      setFlagsFromString("--expose-gc");
      const collect = runInNewContext("gc");
      await t.db.execute(insert(comments).values(Array.from({ length: 3000 }, () => ({ postId: 1, body: "" }))));
      const session = t.session();
      const passed = [];
      let kept;
      let mostAlive = 0;
      for await (const rows of session.stream(select(Comment.with({ post: "joined" }))).partitions(250)) {
        kept ??= rows[0];
        collect();
        mostAlive = Math.max(mostAlive, passed.filter((reference) => reference.deref()).length);
        passed.push(...rows.map((row) => new WeakRef(row)));
      }
      expect(passed).toHaveLength(3002);
      expect(mostAlive).toBeLessThanOrEqual(750);
      expect(await session.get(Comment, kept.id)).toBe(kept);
    });
  });

  it("names a wrong key or strategy in with()", () => {
    expect(() => User.with({ post: true })).toThrow(/User has no attribute 'post'/);
    expect(() => User.with({ posts: { tags: "eager" } })).toThrow(/the way to load Post\.tags must be one of/);
    expect(() => User.with({ posts: { $ofType: Tag } })).toThrow(/Tag is no subclass/);
  });
});
