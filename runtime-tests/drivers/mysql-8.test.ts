// Where MySQL itself differs from MariaDB. On MariaDB these must hold too.
import {
  check,
  compareSchema,
  enumeration,
  index,
  insert,
  integer,
  literal,
  now,
  select,
  table,
  text,
  time,
  timestamp,
} from "aludel";
import { expect, it } from "vitest";
import { project } from "../migrate/project.ts";
import { eachDatabase } from "../support/databases.ts";

eachDatabase(
  (t) => {
    t.needs("expressionIndex")("indexes lower() of a text column", async () => {
      const users = table("users", { email: text() }, ({ email }) => [index(email.lower())]);
      await t.create(users);
      expect(await compareSchema(t.db, [users])).toEqual([]);
    });

    it("finds no drift in a default of the present time", async () => {
      const events = table("events", {
        at: timestamp().default(now()),
        exact: timestamp({ mode: "string" }).default(now()),
      });
      await t.create(events);
      expect(await compareSchema(t.db, [events])).toEqual([]);
    });

    it("sorts distinct rows by an expression with its nulls last, and by an enumeration", async () => {
      const boxes = table("boxes", { n: integer().nullable(), size: enumeration(["small", "large"]) });
      await t.create(boxes);
      await t.db.execute(
        insert(boxes).values([
          { n: null, size: "small" },
          ...["small", "large", "small"].map((size) => ({ n: 1, size })),
        ]),
      );
      const [next, { size }] = [boxes.c.n.add(1), boxes.c];
      const query = select({ next, size }).from(boxes).distinct().orderBy(next.asc().nullsLast(), size);
      expect((await t.db.all(query)).map(Object.values)).toEqual([
        [2, "large"],
        [2, "small"],
        [null, "small"],
      ]);
    });

    it("does not take a time for a date", async () => {
      const alarms = table("alarms", { at: time() });
      await t.create(alarms);
      for (const at of ["01:00:00", "10:11:12"]) {
        await t.db.execute(insert(alarms).values({ at }));
        expect(
          await t.db.all(
            select({ at: alarms.c.at, bound: literal(at, time()) })
              .from(alarms)
              .where(alarms.c.at.eq(at)),
          ),
        ).toEqual([{ at, bound: at }]);
      }
    });

    it("renames a column that a check and an index's expression use, and renames it back", async () => {
      const stock = (key) =>
        table("stock", { id: integer().primaryKey(), [key]: integer() }, (c) => [
          check(c[key].gt(0)),
          ...(t.has("expressionIndex") ? [index(c[key].abs())] : []),
        ]);
      const { db, m, run } = await project(t.driver);
      await m.generate([stock("count")]);
      await m.up();
      await m.generate([stock("amount")], { renames: { "stock.count": "amount" } });
      await m.up();
      expect(await compareSchema(db, [stock("amount")])).toEqual([]);
      await expect(run("INSERT INTO stock VALUES (1, 0)")).rejects.toThrow(/constraint/i);
      await m.down();
      expect(await compareSchema(db, [stock("count")])).toEqual([]);
    });
  },
  ["mysql", "mariadb"],
);
