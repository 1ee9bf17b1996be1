// Written or thrown: a flush finds an order of statements that partial and expression indexes accept.
import { boolean, index, integer, select, table, varchar } from "aludel";
import { mapped } from "aludel/orm";
import { describe, expect } from "vitest";
import { eachDatabaseWithSessions } from "../sessions.ts";
import { given, key } from "./fixtures.ts";

eachDatabaseWithSessions((t) => {
  describe("a partial unique index", () => {
    const bookings = table("bookings", { id: key(), seat: integer(), isFirm: boolean() }, (c) => [
      index(c.seat).unique().where(c.isFirm),
    ]);
    class Booking extends mapped(bookings) {}
    const inOrder = select(Booking).orderBy(Booking.c.id);

    t.needs("partialIndex").each([1, 2])("lets row %i leave it before the other comes in", async (firm) => {
      await given(t, [bookings, ...[1, 2].map((id) => ({ id, seat: 14, isFirm: id === firm }))]);
      const session = t.session();
      for (const booking of await session.all(inOrder)) booking.isFirm = !booking.isFirm;
      await session.commit();
      expect(await t.rows(bookings, "id", "isFirm")).toEqual([1, 2].map((id) => [id, id !== firm]));
    });

    t.needs("partialIndex")("lets rows that it does not cover trade values", async () => {
      await given(t, [bookings, { id: 1, seat: 14, isFirm: false }, { id: 2, seat: 15, isFirm: false }]);
      const session = t.session();
      const [aisle, window] = await session.all(inOrder);
      aisle.seat = 15;
      window.seat = 14;
      await session.commit();
      expect(Object.fromEntries(await t.rows(bookings, "id", "seat"))).toEqual({ 1: 15, 2: 14 });
    });
  });

  t.needs("partialIndex")("puts back a value that it cleared to break a cycle", async () => {
    const desks = table("desks", { id: key(), phone: integer().nullable(), isUsed: boolean() }, (c) => [
      index(c.phone).unique().where(c.isUsed),
    ]);
    class Desk extends mapped(desks) {}
    await given(t, [desks, { id: 1, phone: 10, isUsed: true }, { id: 2, phone: 20, isUsed: true }]);
    const session = t.session();
    const [first, second] = await session.all(select(Desk).orderBy(Desk.c.id));
    Object.assign(first, { id: 3, phone: 20 });
    Object.assign(second, { id: 1, isUsed: false });
    await session.commit();
    expect(Object.fromEntries(await t.rows(desks, "id", "phone"))).toEqual({ 1: 20, 3: 20 });
  });

  t.needs("expressionIndex")("deletes a row before inserting one with the same indexed expression", async () => {
    const handles = table("handles", { id: key(), name: varchar(20) }, (c) => [index(c.name.lower()).unique()]);
    class Handle extends mapped(handles) {}
    await given(t, [handles, { id: 1, name: "wren" }]);
    const session = t.session();
    session.delete(await session.get(Handle, 1));
    session.add(new Handle({ id: 2, name: "Wren" }));
    await session.commit();
    expect(await t.rows(handles, "id", "name")).toEqual([[2, "Wren"]]);
  });
});
