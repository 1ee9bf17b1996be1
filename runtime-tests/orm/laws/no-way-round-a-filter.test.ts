// No way round a filter: every path to a row applies it.
import { boolean, param, select, sql, table, text } from "aludel";
import { fromSql, inherits, many, mapped, one } from "aludel/orm";
import { beforeEach, describe, expect, it } from "vitest";
import { eachDatabaseWithSessions, pluck } from "../sessions.ts";
import { given, key, pointsTo } from "./fixtures.ts";

const ids = pluck("id");

eachDatabaseWithSessions((t) => {
  describe.each(["its parent's table", "a table of its own"])("the filter of a subclass in %s", (where) => {
    const zoos = table("zoos", { id: key() });
    const animals = table("animals", { id: key(), zooId: pointsTo(zoos), type: text(), isShy: boolean() });
    const owls = table("owls", { id: pointsTo(animals).primaryKey(), isAsleep: boolean() });
    const badges = table("badges", { id: key(), animalId: pointsTo(animals) });
    const [home, filter] =
      where === "a table of its own" ? [owls, owls.c.isAsleep.eq(false)] : [animals, animals.c.isShy.eq(false)];
    class Zoo extends mapped(zoos, { animals: () => many(Animal, { orderBy: animals.c.id }) }) {}
    class Animal extends mapped(animals, {}, { discriminator: "type", identity: "animal" }) {}
    class Owl extends inherits(Animal, home, {}, { identity: "owl", filter, self: () => Owl }) {}
    class Badge extends mapped(badges, { animal: () => one(Animal) }) {}
    beforeEach(() =>
      given(
        t,
        [zoos, { id: 1 }],
        [
          animals,
          { id: 1, zooId: 1, type: "owl", isShy: true },
          { id: 2, zooId: 1, type: "animal", isShy: true },
          { id: 3, zooId: 1, type: "owl", isShy: false },
        ],
        [owls, { id: 1, isAsleep: true }, { id: 3, isAsleep: false }],
        [badges, { id: 1, animalId: 1 }],
      ),
    );

    it("hides its rows from a query of it, unless that is unfiltered", async () => {
      expect(ids(await t.session().all(select(Owl)))).toEqual([3]);
      expect(ids(await t.session().all(select(Owl.unfiltered()).orderBy(Owl.c.id)))).toEqual([1, 3]);
    });

    it("hides its rows, and no others, from a query of its base", async () => {
      expect(ids(await t.session().all(select(Animal).orderBy(Animal.c.id)))).toEqual([2, 3]);
    });

    it.each(["none", "selectIn", "subquery", "joined"])("applies to relationships that load by %s", async (load) => {
      const zoo = await t.session().one(select(Zoo.with({ animals: load })));
      expect(ids(await zoo.animals)).toEqual([2, 3]);
      const badge = await t.session().one(select(Badge.with({ animal: load })));
      expect(await badge.animal).toBeNull();
    });

    it("applies to get(), though the session holds the object", async () => {
      const session = t.session();
      const hidden = await session.get(Owl.unfiltered(), 1);
      expect([hidden.id, await session.get(Owl, 1), await session.get(Animal, 1)]).toEqual([1, null, null]);
    });
  });

  describe("rows that no query of the class has read", () => {
    const bills = table("bills", { id: key(), tenant: text() });
    class Bill extends mapped(bills, {}, { filter: bills.c.tenant.eq(param("tenant")) }) {}
    beforeEach(() => given(t, [bills, ...["north", "south", "north"].map((tenant, i) => ({ id: i + 1, tenant }))]));

    describe.each([
      ["fromSql()", (session, of) => session.all(fromSql(of, sql`SELECT * FROM bills ORDER BY id`))],
      ["fromRows()", async (session, of) => session.fromRows(of, await t.db.all(select(bills).orderBy(bills.c.id)))],
    ])("%s", (_, read) => {
      it("leaves out those that the filter hides, and get() does not find them afterwards", async () => {
        const session = t.session({ params: { tenant: "north" } });
        expect(ids(await read(session, Bill))).toEqual([1, 3]);
        expect(await session.get(Bill, 2)).toBeNull();
      });

      it("gives them all for the unfiltered class", async () => {
        expect(ids(await read(t.session({ params: { tenant: "north" } }), Bill.unfiltered()))).toEqual([1, 2, 3]);
      });
    });

    it("are filtered when the objects are named in a record", async () => {
      const session = t.session({ params: { tenant: "south" } });
      const fetched = await t.db.all(select({ bill: bills }).from(bills));
      const fromText = await session.all(fromSql({ bill: Bill }, sql`SELECT * FROM bills`));
      for (const rows of [fromText, await session.fromRows({ bill: Bill }, fetched)])
        expect(rows.map(({ bill }) => bill.id)).toEqual([2]);
    });
  });
});
