import { createTables, integer, select, table, text } from "aludel";
import { conformance } from "aludel/driver";
import { many, mapped, SessionFactory } from "aludel/orm";

const orders = table("orders", { id: integer().primaryKey().generated(), buyer: text() });
const lines = table("lines", {
  id: integer().primaryKey().generated(),
  orderId: integer().references(() => orders.c.id),
  item: text(),
});

class Line extends mapped(lines) {}
class Order extends mapped(orders, { lines: () => many(Line) }) {}

export async function answer(url, db, createDialect) {
  const name = new URL(url).pathname.slice(1);
  if (name === "conformance") {
    const failures = [];
    for (const check of conformance(createDialect))
      await check.run().catch((error) => failures.push(`${check.name}: ${error}`));
    await createTables(db, [orders, lines]);
    return Response.json(failures);
  }
  const sessions = new SessionFactory(db);
  await sessions.run((session) => session.add(new Order({ buyer: name, lines: [new Line({ item: `for ${name}` })] })));
  const order = await sessions.run((session) =>
    session.one(select(Order.with({ lines: true })).where(Order.c.buyer.eq(name))),
  );
  return Response.json(order.lines.map(({ item }) => item));
}
