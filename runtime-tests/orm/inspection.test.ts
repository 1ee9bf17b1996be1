import { compile, select } from "aludel";
import { inspect, SessionFactory } from "aludel/orm";
import { sqlite } from "aludel/sqlite";
import { setTimeout as sleep } from "node:timers/promises";
import { beforeEach, describe, expect, it, onTestFinished } from "vitest";
import { Comment, Post, Tag } from "./models/post.ts";
import { blogTables, comments, posts, tags, users } from "./models/tables.ts";
import { Author, User } from "./models/user.ts";
import { eachDatabaseWithSessions, seedBlog } from "./sessions.ts";

describe("inspect()", () => {
  it("describes a class", () => {
    const user = inspect(User);
    expect(user).toMatchObject({ class: User, tables: ["users"], primaryKey: ["id"] });
    expect(Object.keys(user.columns)).toEqual(Object.keys(users.c));
    expect(user.columns.bossId.column).toEqual({ table: "users", name: "boss_id", nullable: true });
    expect([user.attributes.login.kind, user.attributes.bio.deferred, inspect(Author).attributes.shout.kind]).toEqual([
      "synonym",
      true,
      "expression",
    ]);
    expect(Object.values(user.relationships).map(({ key, direction }) => `${key} ${direction}`)).toEqual([
      "posts oneToMany",
      "edited oneToMany",
      "boss manyToOne",
      "reports oneToMany",
      "profile oneToOne",
    ]);
    expect(inspect(Post).relationships.tags).toMatchObject({
      target: Tag,
      direction: "manyToMany",
      through: "post_tags",
    });
  });

  it("describes an attribute, with an expression that a query can use", () => {
    expect(inspect(User.c.name)).toMatchObject({ kind: "column", key: "name", parent: User });
    const { parent, target, expression } = inspect(Post.editor);
    expect([parent, target]).toEqual([Post, User]);
    const query = select({ name: inspect(User.c.name).expression })
      .from(posts)
      .join(users, expression);
    expect(compile(query, sqlite()).sql).toBe(
      'SELECT "users"."name" FROM "posts" JOIN "users" ON "posts"."editor_id" = "users"."id"',
    );
    expect(() => inspect(users.c.name)).toThrow(/no attribute of a mapped class/);
  });

  it("lets an observer see each change", () => {
    const seen = [];
    const [user, post] = [new User({ name: "a", settings: { tags: [] } }), new Post({ title: "t" })];
    const stop = inspect(User).observe(({ key, added, removed }) => seen.push([key, added, removed]));
    onTestFinished(stop);
    user.name = "b";
    user.name = "b";
    post.author = user;
    user.settings.theme = "dark";
    stop();
    user.name = "c";
    expect(seen).toEqual([
      ["name", ["b"], ["a"]],
      ["posts", [post], []],
      ["settings", [{ tags: [], theme: "dark" }], [{ tags: [] }]],
    ]);
  });
});

eachDatabaseWithSessions((t) => {
  let session;
  beforeEach(async () => {
    await t.create(...blogTables);
    await seedBlog(t);
    session = t.session();
  });

  it("follows an object through its life", async () => {
    const tag = new Tag({ name: "new" });
    const now = () => [inspect(tag).status, inspect(tag).primaryKey, inspect(tag).session === session];
    expect(now()).toEqual(["transient", undefined, false]);
    session.add(tag);
    expect(now()).toEqual(["pending", undefined, true]);
    await session.commit();
    session.expunge(tag);
    expect(now()).toEqual(["detached", { id: 3 }, false]);
    session.delete(tag);
    expect(now()).toEqual(["persistent", { id: 3 }, true]);
    await session.flush();
    expect(now()).toEqual(["deleted", { id: 3 }, true]);
  });

  it("gives each value and its history, without a statement", async () => {
    const bob = await session.get(User.with({ posts: true, boss: true }), 2);
    const [ann, old, fresh] = [bob.boss, bob.posts[0], new Post({ title: "new" })];
    Object.assign(bob, { name: "Rob", boss: null });
    bob.posts.push(fresh);
    let attributes;
    expect(await t.statements(() => ({ attributes } = inspect(bob)))).toEqual([]);
    expect(attributes).toMatchObject({
      name: { loaded: true, value: "Rob", history: { added: ["Rob"], unchanged: [], removed: ["Bob"] } },
      karma: { history: { added: [], unchanged: [5], removed: [] } },
      boss: { value: null, history: { added: [], unchanged: [], removed: [ann] } },
      posts: { history: { added: [fresh], unchanged: [old], removed: [] } },
      reports: { loaded: false, value: undefined },
      bio: { loaded: false },
    });
    await session.flush();
    expect(inspect(bob).attributes.posts.history).toEqual({ added: [], unchanged: [old, fresh], removed: [] });
  });

  describe("events", () => {
    const stages = (...names: string[]) => names.flatMap((name) => [`before${name}`, `after${name}`]);

    it("come in order, and each is awaited", async () => {
      const heard = [];
      for (const name of stages("Attach"))
        session.on(name, ({ object }) => heard.push(`${name} ${session.has(object)}`));
      for (const name of [...stages("Flush", "Commit", "Rollback", "Insert", "Update", "Delete"), "load"]) {
        session.on(name, async ({ object }) => {
          await sleep(1);
          heard.push(object === undefined ? name : `${name} ${object.id}`);
        });
      }
      const [changed, deleted] = await session.all(select(Comment).orderBy(Comment.c.id));
      changed.body = "z";
      session.delete(deleted);
      session.add(new Tag({ name: "new" }));
      await session.commit();
      await session.rollback();
      expect(heard).toEqual([
        "load 1",
        "load 2",
        "beforeAttach false",
        "afterAttach true",
        "beforeCommit",
        "beforeFlush",
        "beforeUpdate 1",
        "beforeInsert undefined",
        "beforeDelete 2",
        "afterUpdate 1",
        "afterInsert 3",
        "afterDelete 2",
        "afterFlush",
        "afterCommit",
        "beforeRollback",
        "afterRollback",
      ]);
    });

    it("let a listener change objects, add others and use the session", async () => {
      session.on("beforeInsert", Post, async ({ object }) => {
        object.title += ` by ${(await object.author).name}`;
        object.comments.push(new Comment({ body: "first" }));
      });
      session.on("afterInsert", Comment, ({ object }) => session.add(new Tag({ name: `comment ${object.id}` })));
      session.add(new Post({ title: "z", userId: 3 }));
      await session.commit();
      expect([
        (await t.rows(posts, "title")).at(-1),
        await t.rows(comments, "body"),
        await t.rows(tags, "name"),
      ]).toEqual(["z by Cy", ["first", "x", "y"], ["blue", "comment 3", "red"]]);
    });

    it("stop a flush by throwing", async () => {
      session.on("afterInsert", () => Promise.reject(new Error("vetoed")));
      session.add(new Tag({ name: "new" }));
      await expect(session.commit()).rejects.toThrow("vetoed");
      expect(await t.rows(tags, "name")).toEqual(["blue", "red"]);
    });

    it("are heard on every session of a factory, until the listener is removed", async () => {
      const sessions = new SessionFactory(t.db);
      const heard = [];
      await using early = sessions.open();
      const stop = sessions.on("load", User, (event) => heard.push([event.object.name, event.session === early]));
      await early.get(User.with({ posts: true }), 1);
      await sessions.run((own) => own.get(User, 2));
      await session.get(User, 3);
      stop();
      await early.get(User, 3);
      expect(heard).toEqual([
        ["Ann", true],
        ["Bob", false],
      ]);
      expect(() => session.on("saved", () => {})).toThrow(/takes one of/);
    });
  });
});
