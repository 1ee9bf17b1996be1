import { deleteFrom, mergeInto, select, sql } from "aludel";
import { fromSql } from "aludel/orm";
import { beforeEach, expect, it } from "vitest";
import { Account, Line, lines, openShop, Order, orderLabels, orders } from "./models/shop.ts";
import { eachDatabaseWithSessions, pluck } from "./sessions.ts";

const [notes, items] = [pluck("note"), pluck("item")];

eachDatabaseWithSessions((t) => {
  let session;
  beforeEach(async () => {
    await openShop(t);
    session = t.session();
  });
  const deleted = (table) =>
    t.db.scalars(select(table.c.id).from(table).where(table.c.deletedAt.isNotNull()).orderBy(table.c.id));

  it("keeps the rows of all that it cascades to, and hides them", async () => {
    const ann = await session.get(Account.with({ orders: true }), 1);
    const heard = [];
    for (const event of ["beforeDelete", ...(t.has("transactions") ? ["afterDelete"] : [])])
      session.on(event, Order, () => heard.push(event));
    session.delete(ann.orders[0]);
    await session.commit();
    expect([await deleted(orders), await deleted(lines), (await t.rows(orderLabels, "word")).length]).toEqual([
      [1],
      [1, 2, 3],
      3,
    ]);
    expect([notes(ann.orders), await session.get(Order, 1), await session.all(select(Line))]).toEqual([
      ["b", "c"],
      null,
      [],
    ]);
    expect(heard).toEqual(["beforeDelete", "afterDelete"].slice(0, t.has("transactions") ? 2 : 1));
  });

  it("leaves an orphan its key, and restores only what went together", async () => {
    const order = await session.get(Order.with({ lines: true }), 1);
    const [jam] = order.lines.splice(1, 1);
    await session.commit();
    expect([jam.orderId, await deleted(lines)]).toEqual([1, [2]]);
    session.delete(order);
    await session.commit();
    const later = t.session();
    const found = await later.get(Order.unfiltered("softDelete").with({ lines: true }), 1);
    await later.restore(found);
    await later.commit();
    expect([await deleted(orders), await deleted(lines), items(found.lines)]).toEqual([[], [2], ["tea", "egg"]]);
  });

  it("is undone by a rollback", async () => {
    const order = await session.get(Order.with({ lines: true }), 1);
    session.delete(order);
    await session.flush();
    await session.rollback();
    expect([order.deletedAt, items(order.lines), await deleted(lines)]).toEqual([null, ["tea", "jam", "egg"], []]);
  });

  it("takes rows away when told to, or when the row that they point to goes", async () => {
    session.delete(await session.get(Line, 1));
    await session.commit();
    session.delete(await session.get(Order, 1), { permanently: true });
    session.delete(await session.get(Account, 2));
    await session.commit();
    expect([await t.rows(orders, "note"), await t.rows(lines, "id")]).toEqual([["b", "c", "d"], []]);
  });

  it("refuses a DELETE statement unless its filter is off", async () => {
    expect(() => deleteFrom(Line)).toThrow("Line is deleted softly");
    expect((await t.db.execute(deleteFrom(Line.unfiltered("softDelete")).allRows())).rowCount).toBe(3);
  });

  it("refuses only the delete() of a MERGE", () => {
    const matched = mergeInto(Line).using(orders, orders.c.id.eq(Line.c.id)).whenMatched();
    expect(() => matched.update({ item: orders.c.note })).not.toThrow();
    expect(() => matched.delete()).toThrow("Line is deleted softly");
  });

  it("keeps the time of another session's delete, so that all come back", async () => {
    const [order, other] = [await session.get(Order, 1), t.session()];
    other.delete(await other.get(Order, 1));
    await other.commit();
    session.delete(order);
    await session.commit();
    await session.restore(order);
    await session.commit();
    expect([await deleted(orders), await deleted(lines)]).toEqual([[], []]);
  });

  it("does not let an orphan that it has deleted seem to come back", async () => {
    const [ann, bob] = await session.all(select(Account.with({ orders: true })).orderBy(Account.c.id));
    const order = ann.orders.pop();
    await session.flush();
    for (const attempt of [() => bob.orders.push(order), () => (order.account = bob), () => session.add(order)])
      expect(attempt).toThrow("restore() it first");
    await session.restore(order);
    bob.orders.push(order);
    await session.commit();
    expect([notes(bob.orders).sort(), await deleted(orders)]).toEqual([["c", "e"], []]);
  });

  it("switches named filters off one at a time", async () => {
    session.delete(await session.get(Order, 2));
    await session.commit();
    for (const [names, expected] of [
      [["placed"], "acde"],
      [["softDelete"], "abce"],
      [["placed", "softDelete"], "abcde"],
      [[], "abcde"],
    ]) {
      const Shown = Order.unfiltered(...names);
      const ann = await session.get(Account.with({ orders: { $ofType: Shown } }), 1);
      const all = [await session.all(select(Shown)), await session.all(fromSql(Shown, sql`SELECT * FROM orders`))];
      expect([...all.map((found) => notes(found).sort().join("")), `${notes(ann.orders).join("")}e`]).toEqual([
        expected,
        expected,
        expected,
      ]);
    }
    expect(() => Order.unfiltered("paid")).toThrow("Order has no filter named 'paid'; it has placed, softDelete");
  });
});
