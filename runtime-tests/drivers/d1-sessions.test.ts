// On D1 a session commits as one batch, or refuses before it writes.
import { integer, select, sql, table, text, UniqueViolationError, update, UsageError } from "aludel";
import { many, mapped, one, Session, StaleObjectError } from "aludel/orm";
import { describe, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";

const id = () => integer().primaryKey().generated();
const orders = table("orders", {
  id: id(),
  buyer: text().unique(),
  version: integer(),
  parentId: integer()
    .nullable()
    .references(() => orders.c.id),
});
const lines = table("lines", { id: id(), orderId: integer().references(() => orders.c.id), item: text() });
const tags = table("tags", { id: id(), name: text() });
const marks = table("marks", {
  orderId: integer().references(() => orders.c.id),
  tagId: integer().references(() => tags.c.id),
});

class Line extends mapped(lines) {}
class Tag extends mapped(tags) {}
class Order extends mapped(
  orders,
  {
    lines: () => many(Line),
    tags: () => many(Tag, { through: marks }),
    parent: () => one(Order, { foreignKey: orders.c.parentId }),
  },
  { version: "version" },
) {}

const REFUSED = "UsageError: This database has no interactive transactions";
const outcomeOf = (work) =>
  work.then(
    () => "done",
    (error) => String(error).split(",")[0],
  );

eachDatabase(
  (t) => {
    describe.runIf(t.driver === "d1")("a session", () => {
      const rows = async (query) => (await t.db.all(sql.unsafe(query))).map((row) => Object.values(row).join(" "));
      async function start() {
        await t.create(orders, lines, tags, marks);
        const session = new Session(t.db);
        session.add(new Order({ buyer: "first" }));
        await session.commit();
        return session;
      }

      it("gives generated keys to children, pairs and rows of the same table", async () => {
        await using session = await start();
        const [red, blue] = ["red", "blue"].map((name) => new Tag({ name }));
        const ann = new Order({
          buyer: "Ann",
          lines: [new Line({ item: "a1" }), new Line({ item: "a2" })],
          tags: [blue],
        });
        const bob = new Order({ buyer: "Bob", parent: ann, lines: [new Line({ item: "b1" })], tags: [red, blue] });
        session.add([new Order({ buyer: "Cy", parent: ann }), bob]);
        await session.commit();
        expect(await rows("SELECT buyer, item FROM lines JOIN orders ON orders.id = orderId ORDER BY 2")).toEqual([
          "Ann a1",
          "Ann a2",
          "Bob b1",
        ]);
        expect(
          await rows(
            "SELECT buyer, name FROM marks JOIN orders o ON o.id = orderId JOIN tags t ON t.id = tagId ORDER BY 1, 2",
          ),
        ).toEqual(["Ann blue", "Bob blue", "Bob red"]);
        expect(
          await rows("SELECT c.buyer AS child, p.buyer FROM orders c JOIN orders p ON p.id = c.parentId ORDER BY 1"),
        ).toEqual(["Bob Ann", "Cy Ann"]);
        expect(await rows(`SELECT id FROM orders WHERE buyer = 'Bob'`)).toEqual([String(bob.id)]);
        expect([bob.lines[0].orderId, bob.parentId, await session.get(Order, bob.id)]).toEqual([bob.id, ann.id, bob]);
      });

      it("writes nothing when a statement fails, and can add the objects again", async () => {
        await using session = await start();
        const order = new Order({ buyer: "first", tags: [new Tag({ name: "red" })] });
        session.add([new Order({ buyer: "Ann" }), order]);
        await expect(session.commit()).rejects.toThrow(UniqueViolationError);
        expect(await rows("SELECT buyer FROM orders UNION ALL SELECT name FROM tags")).toEqual(["first"]);
        await session.rollback();
        order.buyer = "Bob";
        session.add(order);
        await session.commit();
        expect(await rows("SELECT * FROM marks")).toEqual([`${order.id} ${order.tags[0].id}`]);
      });

      it("writes nothing when another writer has changed a version", async () => {
        await using session = await start();
        const order = await session.one(select(Order));
        await t.db.execute(update(orders).set({ version: 2 }).allRows());
        order.buyer = "late";
        session.add(new Tag({ name: "red" }));
        await expect(session.commit()).rejects.toThrow(StaleObjectError);
        expect(await rows("SELECT buyer FROM orders UNION ALL SELECT name FROM tags")).toEqual(["first"]);
      });

      it("refuses what would write before the commit, and goes on", async () => {
        await using session = await start();
        expect(await outcomeOf(session.execute(update(orders).set({ buyer: "x" }).allRows()))).toBe(REFUSED);
        expect(await outcomeOf(session.savepoint())).toBe(REFUSED);
        session.add(new Tag({ name: "red" }));
        expect([await outcomeOf(session.flush()), await outcomeOf(session.all(select(Tag)))]).toEqual([
          REFUSED,
          REFUSED,
        ]);
        const stop = session.on("afterInsert", () => undefined);
        expect(await outcomeOf(session.commit())).toBe(REFUSED);
        expect(await rows("SELECT buyer FROM orders UNION ALL SELECT name FROM tags")).toEqual(["first"]);
        stop();
        await session.commit();
        expect(await rows("SELECT name FROM tags")).toEqual(["red"]);
      });

      it("refuses to guess a key that does not count up", async () => {
        await t.db.execute(
          sql`CREATE TABLE orders (id integer PRIMARY KEY DEFAULT (random() % 1000), buyer, version, parentId) WITHOUT ROWID`,
        );
        await t.create(orders, lines);
        await using session = new Session(t.db);
        session.add(new Order({ buyer: "Ann", lines: [new Line({ item: "a1" })] }));
        expect(await session.commit().catch((error) => /its key is not the rowid/.test(error.message))).toBe(true);
      });

      it("refuses to guess a key where a trigger adds rows to its table", async () => {
        await using session = await start();
        await t.db.execute(
          sql`CREATE TRIGGER copies AFTER INSERT ON orders BEGIN INSERT INTO/* a copy */"orders" (buyer, version) VALUES (NEW.buyer || '2', 1); END`,
        );
        session.add(new Order({ buyer: "Ann", lines: [new Line({ item: "a1" })] }));
        const error = await session.commit().catch((thrown) => thrown);
        expect([error instanceof UsageError, /the trigger 'copies'/.test(error.message)]).toEqual([true, true]);
        expect(await rows("SELECT buyer FROM orders")).toEqual(["first"]);
      });
    });
  },
  ["sqlite"],
);
