import { integer, select, sql, table, text, UniqueViolationError, update, deleteFrom } from "aludel";
import { inspect, many, mapped, one, StaleObjectError } from "aludel/orm";
import { beforeEach, describe, expect, it } from "vitest";
import { Post } from "./models/post.ts";
import { blogTables, posts, profiles, users } from "./models/tables.ts";
import { Profile, User } from "./models/user.ts";
import { eachDatabaseWithSessions, seedBlog } from "./sessions.ts";

const times = (length: number, make) => Array.from({ length }, (_, i) => make(i));

eachDatabaseWithSessions((t) => {
  t.needs("insertReturning", "server")("writes 1,000 parents with 10 children each in few statements", async () => {
    const parents = table("parents", { id: integer().primaryKey().generated(), name: text() });
    const children = table("children", {
      id: integer().primaryKey().generated(),
      parentId: integer().references(() => parents.c.id),
      name: text(),
    });
    class Parent extends mapped(parents, { children: () => many(Child, { cascade: { delete: true } }) }) {}
    class Child extends mapped(children, { parent: () => one(Parent) }) {}
    await t.create(parents, children);
    const count = async (work) => (await t.statements(work)).length;
    const isPaired = async () =>
      (await t.db.all(select({ a: parents.c.name, b: children.c.name }).from(parents).join(children))).filter(
        ({ a, b }) => b.startsWith(`${a}/`),
      ).length;

    const made = times(
      1000,
      (i) => new Parent({ name: `p${i}`, children: times(10, (j) => new Child({ name: `p${i}/${j}` })) }),
    );
    expect(await count(() => t.save(...made))).toBeLessThanOrEqual(20);
    expect(await isPaired()).toBe(10_000);
    expect(await t.rows(children, "id", "name")).toEqual(
      made.flatMap((parent) => parent.children.map(({ id, name }) => [id, name])),
    );

    const session = t.session();
    const all = [];
    const walk = async () => {
      for (const child of await session.all(select(Child))) all.push(child, await child.parent);
    };
    expect(await count(walk)).toBeLessThanOrEqual(2);
    for (const object of new Set(all)) object.name = `new ${object.name}`;
    expect(await count(() => session.commit())).toBeLessThanOrEqual(20);
    expect(await isPaired()).toBe(10_000);
    expect((await t.rows(parents, "name"))[0]).toBe("new p0");

    const last = t.session();
    last.delete(await last.all(select(Parent)));
    expect(await count(() => last.commit())).toBeLessThanOrEqual(20);
    expect([await t.rows(parents, "id"), await t.rows(children, "id")]).toEqual([[], []]);
  });

  describe("the blog", () => {
    let session;
    beforeEach(async () => {
      await t.create(...blogTables);
      await seedBlog(t);
      session = t.session();
    });

    it("updates only the columns that changed, and nothing the second time", async () => {
      const [ann, bob, cy] = await session.all(select(User).orderBy(User.c.id));
      [ann.karma, bob.karma, cy.karma] = [1, 2, 9];
      cy.karma = 5;
      cy.boss = bob;
      await t.db.execute(update(users).set({ bio: "theirs" }).allRows());
      const sent = (await t.statements(() => session.flush())).filter((statement) => statement.startsWith("UPDATE"));
      expect(sent.map((statement) => statement.match(/name|bio|boss/))).toEqual([null]);
      expect(await t.statements(() => session.flush())).toEqual([]);
      await session.commit();
      expect(await t.rows(users, "karma", "bio")).toEqual([
        [1, "theirs"],
        [2, "theirs"],
        [5, "theirs"],
      ]);
    });

    t.needs("insertReturning")("matches generated keys whatever order they come back in", async () => {
      const made = times(5, (i) => new User({ name: `n${i}`, karma: i % 2 === 0 ? i : undefined }));
      const shuffling = t.engine();
      const { run } = Object.getPrototypeOf(Object.getPrototypeOf(shuffling));
      await using connection = await shuffling.connect();
      connection.run = async (...args) => {
        const result = await run.apply(connection, args);
        return { ...result, rows: result.rows.toReversed() };
      };
      const own = new session.constructor(connection);
      own.add(made);
      await own.commit();
      await connection.commit();
      expect((await t.rows(users, "id", "name", "karma")).slice(3)).toEqual(
        made.map(({ id, name, karma }) => [id, name, karma]),
      );
    });

    it("orders by table, whatever the order of adding", async () => {
      session.add(times(3, (i) => new Post({ title: `t${i}`, author: new User({ name: `n${i}` }) })));
      expect([...new Set(await t.sent(() => session.flush()))].slice(0, 2)).toEqual(["INSERT users", "INSERT posts"]);
    });

    it("orders rows that only their keys relate", async () => {
      session.add([
        new Post({ title: "t", userId: 12 }),
        new User({ id: 12, name: "low", bossId: 11 }),
        new User({ id: 11, name: "high" }),
      ]);
      await session.commit();
      expect((await session.get(User, 12)).boss.name).toBe("high");
    });

    it("frees a unique value before it is taken", async () => {
      const [ann, bob, cy] = await session.all(select(User).orderBy(User.c.id));
      session.add(new User({ name: "Ann" }));
      ann.name = "Bob";
      bob.name = "Cy";
      session.delete(cy);
      await session.commit();
      expect(await t.rows(users, "name", "id")).toEqual([
        ["Ann", 4],
        ["Bob", 1],
        ["Cy", 2],
      ]);
    });

    it("swaps unique values through null, and names a swap that it cannot make", async () => {
      const [ann, bob] = await session.all(select(User.with({ profile: true })).orderBy(User.c.id));
      bob.profile = new Profile({ motto: "Second" });
      await session.flush();
      [ann.profile, bob.profile] = [bob.profile, ann.profile];
      await session.commit();
      expect(await t.rows(profiles, "motto", "userId")).toEqual([
        ["Onward", 2],
        ["Second", 1],
      ]);
      [ann.name, bob.name] = [bob.name, ann.name];
      await expect(session.flush()).rejects.toThrow(
        /cycle that no nullable key can break: the update of a User waits on users\.name \(unique\)/,
      );
    });

    it("saves and deletes rows that point at each other or at themselves", async () => {
      const [a, b, c] = ["a", "b", "c"].map((name) => new User({ name }));
      [a.boss, b.boss, c.boss] = [b, a, c];
      session.add([a, c]);
      await session.commit();
      expect((await t.rows(users, "id", "bossId")).slice(3)).toEqual(
        [a, b, c].map((user) => [user.id, user.boss.id]).sort(),
      );
      expect([a.bossId, c.bossId]).toEqual([b.id, c.id]);
      session.delete([a, b, c]);
      await session.commit();
      expect(await t.rows(users, "id")).toEqual([1, 2, 3]);
    });

    it("saves a chain deeper than the call stack allows recursion for", async () => {
      const chain = times(t.has("server") ? 100 : 12_000, (i) => new User({ name: `n${i}` }));
      chain.forEach((user, i) => (user.boss = chain[i + 1] ?? null));
      session.add(chain[0]);
      await session.commit();
      expect(chain.filter((user, i) => user.bossId === chain[i + 1]?.id)).toHaveLength(chain.length - 1);
    });

    it("leaves the database as it was when it fails, and the session usable after a rollback", async () => {
      const ann = await session.get(User.with({ posts: true }), 1);
      ann.karma = 0;
      const fresh = new User({ name: "Di" });
      session.add([
        fresh,
        new Post({ id: ann.posts[0].id + 1000, title: "x", author: fresh }),
        new Profile({ motto: "taken", userId: 2 }),
        new Profile({ id: 1, motto: "again" }),
      ]);
      await expect(session.commit()).rejects.toThrow(UniqueViolationError);
      expect([await t.rows(users, "karma"), await t.rows(posts, "title")]).toEqual([
        [5, 5, 5],
        ["a", "b", "c"],
      ]);
      await expect(session.all(select(User))).rejects.toThrow(/earlier flush or commit failed .*call rollback\(\)/);
      await session.rollback();
      expect([ann.karma, fresh.id, inspect(fresh).status]).toEqual([5, undefined, "transient"]);
      session.add(fresh);
      await session.commit();
      expect(await t.rows(posts, "title")).toEqual(["a", "b", "c", "x"]);
    });

    it("says when a row to update is gone", async () => {
      const cy = await session.get(User, 3);
      await t.db.execute(deleteFrom(users).where(users.c.id.eq(3)));
      cy.karma = 1;
      await expect(session.flush()).rejects.toThrow(StaleObjectError);
    });

    it("keeps a change made while it runs for the next one", async () => {
      const ann = await session.get(User, 1);
      ann.karma = 1;
      const stop = t.db.on("beforeExecute", ({ sql: text }) => text.startsWith("UPDATE") && (ann.karma = 5));
      await session.flush().finally(stop);
      expect(session.isModified(ann)).toBe(true);
      await session.commit();
      expect(await t.rows(users, "karma")).toEqual([5, 5, 5]);
    });
  });

  describe("tables that point at each other", () => {
    function model(isNullable: boolean) {
      const key = integer().references(() => entries.c.id);
      const widgets = table("widgets", {
        id: integer().primaryKey().generated(),
        name: text(),
        favoriteId: isNullable ? key.nullable() : key,
      });
      const entries = table("entries", {
        id: integer().primaryKey().generated(),
        widgetId: integer().references(() => widgets.c.id),
      });
      class Widget extends mapped(widgets, {
        entries: () => many(Entry, { cascade: { delete: true } }),
        favorite: () => one(Entry),
      }) {}
      class Entry extends mapped(entries) {}
      const make = (i) => {
        const favorite = new Entry({});
        return new Widget({ name: `w${i}`, entries: [new Entry({}), favorite], favorite });
      };
      return { widgets, entries, make };
    }

    it("are broken at the nullable key, for all rows together", async () => {
      const { widgets, entries, make } = model(true);
      await t.create(widgets, entries);
      const session = t.session();
      const made = times(20, make);
      session.add(made);
      const sent = await t.sent(() => session.commit());
      expect(
        t.has("insertReturning") && t.has("transactions")
          ? sent
          : [...new Set(sent)].filter((each) => !each.startsWith("SELECT")),
      ).toEqual(["INSERT widgets", "INSERT entries", "UPDATE widgets"]);
      expect(await t.rows(widgets, "id", "favoriteId")).toEqual(made.map(({ id, entries: own }) => [id, own[1].id]));
      session.delete(made);
      expect((await t.sent(() => session.commit())).slice(-3)).toEqual([
        "UPDATE widgets",
        "DELETE entries",
        "DELETE widgets",
      ]);
    });

    it("are named when no key is nullable, before anything is sent", async () => {
      const session = t.session();
      session.add(model(false).make(0));
      const sent = await t.statements(() =>
        expect(session.flush()).rejects.toThrow(/cycle.*widgets\.favoriteId.*entries\.widgetId/),
      );
      expect(sent).toEqual([]);
    });
  });

  t.needs("insertReturning")("matches keys that the database makes and that have no order", async () => {
    const random = {
      sqlite: "hex(randomblob(8))",
      postgres: "md5(random()::text)",
      mariadb: "md5(rand())",
      mssql: "newid()",
    }[t.name];
    const tokens = table("tokens", { code: text().primaryKey().default(sql.unsafe(random)), n: integer() });
    class Token extends mapped(tokens) {}
    await t.create(tokens);
    const made = times(8, (n) => new Token({ n }));
    await t.save(...made);
    expect(await t.rows(tokens, "n", "code")).toEqual(made.map(({ n, code }) => [n, code]));
  });
});
