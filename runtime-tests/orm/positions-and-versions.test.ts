import { integer, select, sql, table, timestamp, unique, update, uuid, varchar } from "aludel";
import { assign, many, mapped, one, StaleObjectError } from "aludel/orm";
import { describe, expect, it } from "vitest";
import { given, key, pointsTo } from "./laws/fixtures.ts";
import { eachDatabaseWithSessions, names } from "./sessions.ts";

const lists = table("lists", { id: key(), version: integer() });
const tasks = table(
  "tasks",
  { name: varchar(9).primaryKey(), listId: pointsTo(lists), rank: integer().default(0), done: integer().default(0) },
  (c) => [unique(c.listId, c.rank)],
);
const tags = table("tags", { id: key() });
const listTags = table("list_tags", { listId: pointsTo(lists).primaryKey(), tagId: pointsTo(tags).primaryKey() });

class List extends mapped(
  lists,
  {
    tasks: () => many(Task, { position: "rank", cascade: { orphans: true } }),
    tags: () => many(Tag, { through: listTags, collection: "query" }),
  },
  { version: { column: "version", counts: ["tasks", "tags"] } },
) {}
class Task extends mapped(tasks, { list: () => one(List) }) {}
class Tag extends mapped(tags) {}

const TRIGGERS = {
  sqlite: [
    "CREATE TRIGGER next AFTER UPDATE OF body ON docs BEGIN UPDATE docs SET version = old.version + 10 WHERE id = new.id; END",
  ],
  postgres: [
    "CREATE FUNCTION next_version() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN new.version = old.version + 10; RETURN new; END'",
    "CREATE TRIGGER next BEFORE UPDATE ON docs FOR EACH ROW EXECUTE FUNCTION next_version()",
  ],
  mariadb: ["CREATE TRIGGER next BEFORE UPDATE ON docs FOR EACH ROW SET new.version = old.version + 10"],
};

eachDatabaseWithSessions((t) => {
  /** List 1 has the tasks a, b and c and tag 1; list 2 has d. */
  async function open() {
    const rows = [..."abcd"].map((name, i) => ({ name, listId: i < 3 ? 1 : 2, rank: i % 3 }));
    await given(
      t,
      [lists, { id: 1, version: 1 }, { id: 2, version: 1 }],
      [tasks, ...rows],
      [tags, { id: 1 }, { id: 2 }],
      [listTags, { listId: 1, tagId: 1 }],
    );
    return t.session();
  }
  const ranks = async () => (await t.rows(tasks, "listId", "rank", "name")).map((row) => row.join("")).join(" ");
  const versions = async () => (await t.rows(lists, "id", "version")).map(([, version]) => version);

  describe("a collection with a position", () => {
    it.each([
      ["reversed", (list) => list.tasks.reverse(), "10c 11b 12a"],
      ["rotated", (list) => list.tasks.push(list.tasks.shift()), "10b 11c 12a"],
      ["cut", (list) => list.tasks.splice(0, 1), "10b 11c"],
      ["added to", (list) => list.tasks.splice(1, 0, new Task({ name: "e", rank: 0 })), "10a 11e 12b 13c"],
      ["assigned", (list) => (list.tasks = [list.tasks[2], list.tasks[0]]), "10c 11a"],
      ["told a member's position", (list) => (list.tasks[2].rank = 0), "10c 11a 12b"],
    ])("numbers its members when it is %s", async (_, change, expected) => {
      const session = await open();
      const list = await session.get(List.with({ tasks: true }), 1);
      change(list);
      await session.commit();
      expect([await ranks(), await versions()]).toEqual([`${expected} 20d`, [2, 1]]);
      expect(list.tasks.map(({ rank, name }) => `1${rank}${name}`).join(" ")).toBe(expected);
    });

    it("does the same for owners that are not loaded", async () => {
      const session = await open();
      const [a, b] = await session.all(select(Task).where(Task.c.rank.lt(2), Task.c.listId.eq(1)).orderBy(Task.c.name));
      a.listId = 2;
      session.delete(b);
      session.add(new Task({ name: "e", listId: 2 }));
      await session.commit();
      expect([await ranks(), await versions()]).toEqual(["10c 20d 21a 22e", [2, 2]]);
    });

    it("leaves those that a window lacks where they are", async () => {
      const session = await open();
      (await session.get(List.with({ tasks: { $where: Task.c.name.ne("b") } }), 1)).tasks.reverse();
      await session.commit();
      expect(await ranks()).toBe("10c 11b 12a 20d");
    });

    const [fewer, backwards] = [{ $where: Task.c.name.ne("a") }, { $orderBy: Task.c.name.desc() }];
    describe.each(["its own session", "a merge"])("in %s", (where) => {
      it.each([
        ["a window is left alone", fewer, () => {}, "10a 11b 12c"],
        ["a window is added to", fewer, (shown) => shown.push(new Task({ name: "e" })), "10a 11b 12c 13e"],
        ["a window is reversed", fewer, (shown) => shown.reverse(), "10a 11c 12b"],
        [
          "a limited one gets a first",
          { $limit: 2 },
          (shown) => shown.unshift(new Task({ name: "e" })),
          "10e 11a 12b 13c",
        ],
        ["one that is sorted otherwise is cut", backwards, (shown) => shown.pop(), "10b 11c"],
        [
          "one that is sorted otherwise is sorted anew",
          backwards,
          (shown) => shown.sort((x, y) => (x.rank % 2) - (y.rank % 2)),
          "10c 11a 12b",
        ],
      ])("writes only the order that was meant when %s", async (_, window, change, expected) => {
        let session = await open();
        const list = await session.get(List.with({ tasks: window }), 1);
        if (where === "a merge") await session.close();
        change(list.tasks);
        if (where === "a merge") await (session = t.session()).merge(list);
        await session.commit();
        expect(await ranks()).toBe(`${expected} 20d`);
      });
    });

    it("takes the position that a member had for one under its new owner", async () => {
      const session = await open();
      assign(await session.get(Task, "d"), { rank: 0, listId: 1 });
      await session.commit();
      expect(await ranks()).toBe("10d 11a 12b 13c");
    });

    it("follows a bulk write, and goes back with a rollback", async () => {
      const session = await open();
      const list = await session.get(List.with({ tasks: true }), 1);
      await session.execute(update(tasks).set({ rank: 9 }).where(tasks.c.name.eq("a")));
      expect(names(list.tasks)).toEqual(["b", "c", "a"]);
      list.tasks.reverse();
      await session.flush();
      await session.rollback();
      expect(list.tasks.map(({ name, rank }) => name + rank)).toEqual(["a0", "b1", "c2"]);
    });

    it("is refused where no one row could hold it", () => {
      class Odd extends mapped(lists, { tags: () => many(Tag, { through: listTags, position: "id" }) }) {}
      expect(() => new Odd({ id: 1 })).toThrow("For a many-to-many, map the table between");
    });
  });

  describe("a version that counts relationships", () => {
    it.each([
      ["a pair is added", ({ list, tags: [, other] }) => list.tags.add(other), 2],
      ["a pair is taken out", ({ list, tags: [own] }) => list.tags.remove(own), 2],
      ["a paired object is deleted", ({ session, tags: [own] }) => session.delete(own), 2],
      ["a pair that is there is added", ({ list, tags: [own] }) => list.tags.add(own), 1],
      ["a member's own column changes", ({ list }) => list.tasks[0].done++, 1],
    ])("when %s", async (_, change, version) => {
      const session = await open();
      const list = await session.get(List.with({ tasks: true }), 1);
      change({ session, list, tags: await session.all(select(Tag).orderBy(Tag.c.id)) });
      await session.commit();
      expect([list.version, await versions()]).toEqual([version, [version, 1]]);
    });

    it("lets one of two sessions add a member", async () => {
      const sessions = [await open(), t.session()];
      for (const [i, session] of sessions.entries()) new Task({ name: `new${i}`, list: await session.get(List, 2) });
      await sessions[0].commit();
      await expect(sessions[1].commit()).rejects.toThrow(StaleObjectError);
      expect(await ranks()).toBe("10a 11b 12c 20d 21new0");
    });
  });

  describe.each([
    ["a timestamp", timestamp(), {}],
    ["a timestamp as a string", timestamp({ mode: "string" }), {}],
    ["a UUID", uuid(), {}],
    ["made by the database", integer().default(10), { by: "database" }],
  ])("a version that is %s", (_, type, options) => {
    const docs = table("docs", { id: key(), body: integer(), version: type });
    class Doc extends mapped(docs, {}, { version: { column: "version", ...options } }) {}

    it.runIf(!options.by || t.name in TRIGGERS)("moves on with each write, and refuses a stale one", async () => {
      await t.create(docs);
      for (const text of options.by ? TRIGGERS[t.name] : []) await t.db.execute(sql.unsafe(text));
      const [session, other, doc] = [t.session(), t.session(), new Doc({ id: 1, body: 0 })];
      session.add(doc);
      await session.commit();
      const [stale, seen] = [await other.get(Doc, 1), [structuredClone(doc.version)]];
      for (let i = 0; i < 3; i++) {
        assign(doc, { body: doc.body + 1, version: seen.at(-1) });
        await session.commit();
        seen.push(structuredClone(doc.version));
        expect(await t.rows(docs, "version")).toEqual([seen.at(-1)]);
      }
      expect(new Set(seen.map((version) => JSON.stringify(version))).size).toBe(4);
      stale.body = 9;
      await expect(other.commit()).rejects.toThrow(StaleObjectError);
      await expect(session.merge(Doc, { id: 1, body: 9, version: seen[2] })).rejects.toThrow(StaleObjectError);
      expect(await session.merge(Doc, { id: 1, version: seen[3] })).toBe(doc);
    });
  });

  it.runIf(t.name === "postgres")("checks a timestamp version to the microsecond", async () => {
    const docs = table("docs", { id: key(), body: integer(), version: timestamp().sqlType("timestamptz(6)") });
    class Doc extends mapped(docs, {}, { version: "version" }) {}
    await t.create(docs);
    await t.db.execute(sql`INSERT INTO docs VALUES (1, 0, '2024-01-01 00:00:00.000123Z')`);
    const session = t.session();
    (await session.get(Doc, 1)).body++;
    await session.commit();
    expect(await t.rows(docs, "body")).toEqual([1]);
  });
});
