// In step: for triggers and SQL text, a mapping or a call says what to read again.
import { integer, select, sql, subquery, table, text } from "aludel";
import { many, mapped, one } from "aludel/orm";
import { beforeEach, describe, expect, it } from "vitest";
import { eachDatabaseWithSessions, pluck } from "../sessions.ts";
import { given, key, pointsTo } from "./fixtures.ts";

/** The statements that make each INSERT and UPDATE of a square set its area. */
function areaTriggers(database: string) {
  const each = (body) => ["INSERT", "UPDATE"].map((event) => `CREATE TRIGGER area_${event} ${body(event)}`);
  const fill = "UPDATE squares SET area = side * side";
  if (database === "mssql") return each((event) => `ON squares AFTER ${event} AS SET NOCOUNT ON; ${fill}`);
  if (database === "sqlite") return each((event) => `AFTER ${event} ON squares BEGIN ${fill} WHERE id = NEW.id; END`);
  if (database !== "postgres")
    return each((event) => `BEFORE ${event} ON squares FOR EACH ROW SET NEW.area = NEW.side * NEW.side`);
  return [
    `CREATE OR REPLACE FUNCTION set_area() RETURNS trigger LANGUAGE plpgsql
     AS 'BEGIN NEW.area := NEW.side * NEW.side; RETURN NEW; END'`,
    ...each((event) => `BEFORE ${event} ON squares FOR EACH ROW EXECUTE FUNCTION set_area()`),
  ];
}

eachDatabaseWithSessions((t) => {
  describe("readBack", () => {
    const squares = table("squares", { id: key(), side: integer(), area: integer().nullable() });
    class Square extends mapped(squares, {}, { readBack: ["area"] }) {}
    beforeEach(async () => {
      await given(t, [squares, { id: 1, side: 2, area: 4 }]);
      for (const statement of areaTriggers(t.name)) await t.db.execute(sql.unsafe(statement));
    });

    it("gives new objects what a trigger has set, over what they were given", async () => {
      const session = t.session();
      const added = [new Square({ id: 2, side: 3 }), new Square({ id: 3, side: 4, area: 0 })];
      session.add(added);
      await session.flush();
      expect(pluck("area")(added)).toEqual([9, 16]);
      expect(await t.sent(() => session.commit())).toEqual([]);
    });

    it("gives an updated object what a trigger has set, until a rollback", async () => {
      const session = t.session();
      const square = await session.get(Square, 1);
      square.side = 5;
      await session.flush();
      expect([square.area, session.isModified(square)]).toEqual([25, false]);
      await session.rollback();
      expect([square.side, square.area]).toEqual([2, 4]);
    });

    it("cannot name the primary key", () => {
      expect(() => mapped(squares, {}, { readBack: ["id"] })).toThrow("squares.id cannot be in readBack");
    });
  });

  describe("reread()", () => {
    const shelves = table("shelves", { id: key(), label: text() });
    const jars = table("jars", { id: key(), shelfId: pointsTo(shelves), label: text(), grams: integer() });
    class Shelf extends mapped(shelves, { jars: () => many(Jar, { orderBy: jars.c.id }) }) {}
    class Jar extends mapped(jars, { shelf: () => one(Shelf) }) {}
    beforeEach(() =>
      given(
        t,
        [shelves, { id: 1, label: "top" }, { id: 2, label: "low" }],
        [jars, ...[1, 2].map((id) => ({ id, shelfId: 1, label: "jam", grams: 100 }))],
      ),
    );

    it.each([
      ["tables", [shelves, jars]],
      ["classes", [Shelf, Jar]],
    ])("shows what SQL text has written to the %s that it names", async (_, changed) => {
      const session = t.session();
      const shelf = await session.get(Shelf.with({ jars: true }), 1);
      await session.execute(sql`UPDATE shelves SET label = 'high'`);
      await session.execute(sql`UPDATE jars SET grams = grams + id`);
      await session.reread(...changed);
      expect([shelf.label, pluck("grams")(shelf.jars)]).toEqual(["high", [101, 102]]);
    });

    it("brings loaded collections up to date with inserted, moved and deleted rows", async () => {
      const session = t.session();
      const [top, low] = await session.all(select(Shelf.with({ jars: true })).orderBy(Shelf.c.id));
      const [moved, eaten] = top.jars;
      await session.execute(sql`UPDATE jars SET ${sql.identifier("shelfId")} = 2 WHERE id = 1`);
      await session.execute(sql`DELETE FROM jars WHERE id = 2`);
      await session.execute(sql`INSERT INTO jars VALUES (3, 1, 'tea', 50)`);
      await session.reread(jars);
      expect([top.jars, low.jars].map(pluck("id"))).toEqual([[3], [1]]);
      expect(await moved.shelf).toBe(low);
      expect(session.has(eaten)).toBe(false);
    });

    it("keeps pending changes", async () => {
      const session = t.session();
      const jar = await session.get(Jar, 1);
      await session.execute(sql`UPDATE jars SET grams = 5, label = 'empty'`);
      jar.label = "honey";
      await session.reread(Jar);
      expect([jar.label, jar.grams]).toEqual(["honey", 5]);
      await session.commit();
      expect((await t.rows(jars, "id", "label", "grams"))[0]).toEqual([1, "honey", 5]);
    });

    it("sends nothing if nothing loaded depends on the table", async () => {
      const session = t.session();
      await session.get(Shelf, 1);
      expect(await t.sent(() => session.reread(jars))).toEqual([]);
    });

    it("refuses a subquery", async () => {
      await expect(t.session().reread(subquery(select(jars), "some"))).rejects.toThrow(
        "reread() takes tables and mapped classes",
      );
    });
  });
});
