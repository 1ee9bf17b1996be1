// In step: loaded objects follow the database's cascades, and its idea of which keys are equal.
import { deleteFrom, integer, select, table, text, update, varchar } from "aludel";
import { inherits, many, mapped, one } from "aludel/orm";
import { beforeEach, describe, expect, it } from "vitest";
import { eachDatabaseWithSessions, pluck } from "../sessions.ts";
import { given, key, pointsTo } from "./fixtures.ts";

const ids = (objects) => pluck("id")(objects).sort();

eachDatabaseWithSessions((t) => {
  describe("a primary key that changes under ON UPDATE CASCADE", () => {
    const trains = table("trains", { id: key() });
    const coaches = table("coaches", {
      trainId: pointsTo(trains, { onUpdate: "cascade" }).primaryKey(),
      place: key(),
      seats: integer(),
    });
    class Train extends mapped(trains, { coaches: () => many(Coach) }) {}
    class Coach extends mapped(coaches, { train: () => one(Train) }) {}

    it.each([
      ["loaded", { coaches: true }],
      ["not loaded", true],
    ])("takes along children, which can then be edited and deleted, if the collection is %s", async (_, train) => {
      await given(t, [trains, { id: 7 }], [coaches, ...[1, 2].map((place) => ({ trainId: 7, place, seats: 60 }))]);
      const session = t.session();
      const [front, rear] = await session.all(select(Coach.with({ train })).orderBy(Coach.c.place));
      front.train.id = 8;
      await session.commit();
      expect([front.trainId, rear.trainId]).toEqual([8, 8]);
      expect(await session.get(Coach, { trainId: 8, place: 1 })).toBe(front);
      front.seats = 48;
      session.delete(rear);
      await session.commit();
      expect(await t.rows(coaches, "trainId", "place", "seats")).toEqual([[8, 1, 48]]);
    });

    it("changes in each table of a joined subclass, together with its other columns", async () => {
      const hosts = table("hosts", { name: varchar(20).primaryKey(), type: text() });
      const routers = table("routers", {
        name: varchar(20)
          .primaryKey()
          .references(() => hosts.c.name, { onUpdate: "cascade" }),
        ports: integer(),
      });
      class Host extends mapped(hosts, {}, { discriminator: "type", identity: "host" }) {}
      class Router extends inherits(Host, routers, {}, { identity: "router", self: () => Router }) {}
      await given(t, [hosts, { name: "attic", type: "router" }], [routers, { name: "attic", ports: 4 }]);
      const session = t.session();
      const router = await session.get(Router, "attic");
      Object.assign(router, { name: "cellar", ports: 8 });
      await session.commit();
      expect(await session.get(Host, "cellar")).toBe(router);
      expect(await session.get(Host, "attic")).toBeNull();
      expect(await t.rows(hosts, "name", "type")).toEqual([["cellar", "router"]]);
      expect(await t.rows(routers, "name", "ports")).toEqual([["cellar", 8]]);
    });
  });

  describe("a bulk write", () => {
    const countries = table("countries", { id: key(), iso: varchar(2).unique() });
    const towns = table("towns", {
      id: key(),
      iso: varchar(2).references(() => countries.c.iso, { onUpdate: "cascade", onDelete: "cascade" }),
    });
    const streets = table("streets", { id: key(), townId: pointsTo(towns, { onDelete: "cascade" }) });
    class Country extends mapped(countries) {}
    class Town extends mapped(towns) {}
    class Street extends mapped(streets) {}
    const rows = [
      { id: 1, iso: "BU" },
      { id: 2, iso: "TH" },
    ];
    beforeEach(() =>
      given(t, [countries, ...rows], [towns, ...rows], [streets, { id: 1, townId: 1 }, { id: 2, townId: 2 }]),
    );

    it("shows in objects that a cascade reaches through a unique column", async () => {
      const session = t.session();
      const loaded = await session.all(select(Town).orderBy(Town.c.id));
      await session.execute(update(Country).set({ iso: "MM" }).where(Country.c.id.eq(1)));
      expect(pluck("iso")(loaded)).toEqual(["MM", "TH"]);
    });

    it("removes objects that a cascade reaches through a table with nothing loaded", async () => {
      const session = t.session();
      const loaded = await session.all(select(Street).orderBy(Street.c.id));
      await session.execute(deleteFrom(Country).where(Country.c.id.eq(1)));
      expect(loaded.map((street) => session.has(street))).toEqual([false, true]);
      expect(await session.get(Street, 1)).toBeNull();
    });
  });

  // PostgreSQL has no such collation built in.
  describe.skipIf(t.name === "postgres")("a key whose collation ignores case", () => {
    const collation = { sqlite: "NOCASE", mssql: "Latin1_General_CI_AS" }[t.name] ?? "utf8mb4_general_ci";
    const slug = () => varchar(10).sqlType(`VARCHAR(10) COLLATE ${collation}`);
    const topics = table("topics", { slug: slug().primaryKey() });
    const threads = table("threads", { id: key(), slug: slug().references(() => topics.c.slug) });
    class Topic extends mapped(topics, { threads: () => many(Thread) }) {}
    class Thread extends mapped(threads, {
      alike: () => many(Thread, { on: (other) => other.slug.eq(threads.c.slug), viewOnly: true }),
    }) {}
    beforeEach(() => given(t, [topics, { slug: "sql" }], [threads, { id: 1, slug: "sql" }, { id: 2, slug: "SQL" }]));

    it("gives each spelling all of its matches when they load together", async () => {
      const [lower, upper] = await t.session().all(select(Thread.with({ alike: true })));
      for (const { alike } of [lower, upper]) expect(ids(alike)).toEqual([1, 2]);
    });

    it("puts a child that is added under another spelling in the loaded collection", async () => {
      const session = t.session();
      const topic = await session.get(Topic.with({ threads: true }), "sql");
      session.add(new Thread({ id: 3, slug: "Sql" }));
      await session.flush();
      expect(ids(topic.threads)).toEqual([1, 2, 3]);
    });

    it("merges another spelling onto the row that exists", async () => {
      const session = t.session();
      const merged = await session.merge(new Topic({ slug: "SQL" }));
      await session.commit();
      const all = await session.all(select(Topic));
      expect(all).toHaveLength(1);
      expect(all[0]).toBe(merged);
    });
  });
});
