// Queries whose plain SQL gets another answer, or an error, from one of the databases.
import {
  boolean,
  cast,
  count,
  createTables,
  decimal,
  enumeration,
  index,
  insert,
  integer,
  json,
  literal,
  percentRank,
  rank,
  recursiveCte,
  select,
  sum,
  table,
  text,
  timestamp,
  uuid,
  varchar,
} from "aludel";
import { beforeAll, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";

const tasks = table(
  "tasks",
  {
    id: integer().primaryKey(),
    team: integer(),
    hours: integer(),
    state: enumeration(["new", "paid", "cancelled"]),
    details: json(),
  },
  (c) => [index(c.state.desc(), c.id)],
);
const { id, team, hours, state, details } = tasks.c;
const ROWS = [
  { id: 1, team: 1, hours: 4, state: "new", details: { tag: "b" } },
  { id: 2, team: 2, hours: 16, state: "paid", details: { tag: "a" } },
  { id: 3, team: 1, hours: 1, state: "cancelled", details: { tag: "b" } },
  { id: 4, team: 2, hours: 2, state: "new", details: { tag: "c" } },
  { id: 5, team: 1, hours: 8, state: "paid", details: { tag: "a" } },
];

eachDatabase((t) => {
  // The faults of MariaDB's windows are not MySQL's, and mysql() may be running on MariaDB.
  const withWindows = it.runIf(t.name !== "mysql");

  beforeAll(async () => {
    await createTables(t.db, [tasks]);
    await t.db.execute(insert(tasks).values(ROWS));
  });

  it("sorts an enumeration as it compares it, so that no page skips a row", async () => {
    const page = select(tasks).orderBy(state, id).limit(1);
    const seen = [];
    for (let row = await t.db.first(page); row !== null; row = await t.db.first(page.after(row))) seen.push(row.id);
    expect(seen).toEqual([3, 1, 4, 2, 5]);

    const states = select({ state }).from(tasks).orderBy(state.desc());
    expect(await t.db.scalars(states.distinct())).toEqual(["paid", "new", "cancelled"]);
    expect(await t.db.scalars(states.groupBy(state))).toEqual(["paid", "new", "cancelled"]);
  });

  withWindows("gives each of several windows its own order", async () => {
    const windows = [
      [{}, [31, 31, 31, 31, 31]],
      [{ orderBy: id }, [4, 20, 21, 23, 31]],
      [{ orderBy: hours, range: [-2, 0] }, [6, 16, 1, 3, 8]],
      [{ partitionBy: team }, [13, 18, 13, 18, 13]],
      [{ partitionBy: team, orderBy: hours.desc() }, [12, 16, 13, 18, 8]],
      [{ partitionBy: team, orderBy: id }, [4, 16, 5, 18, 13]],
    ].filter(([window]) => t.name !== "mssql" || window.range === undefined);
    for (const three of windows.flatMap((a) => windows.flatMap((b, i) => windows.slice(i + 1).map((c) => [b, a, c])))) {
      const sums = Object.fromEntries(three.map(([window], i) => [`sum${i}`, sum(hours).over(window)]));
      const rows = await t.db.all(select(sums).from(tasks).orderBy(id));
      expect(three.map((_, i) => rows.map((row) => row[`sum${i}`]))).toEqual(three.map(([, expected]) => expected));
    }
  });

  withWindows("keeps the order of groups that a window ranks", async () => {
    const ranked = select({ team, place: rank().over({ orderBy: sum(hours).desc() }) })
      .from(tasks)
      .groupBy(team)
      .orderBy(team);
    for (const query of [ranked, ranked.distinct()]) {
      expect(await t.db.all(query)).toEqual([
        { team: 1, place: 2 },
        { team: 2, place: 1 },
      ]);
    }
  });

  it("groups by a value inside JSON", async () => {
    const tag = details.get("tag").asText();
    const counts = select({ tag, n: count() }).from(tasks).groupBy(tag).orderBy(tag);
    expect(await t.db.all(counts)).toEqual([
      { tag: "a", n: 2 },
      { tag: "b", n: 2 },
      { tag: "c", n: 1 },
    ]);
  });

  it("keeps the digits that a recursive step adds", async () => {
    const start = select({ amount: cast(hours, decimal(3, 1)), year: id })
      .from(tasks)
      .where(id.eq(1));
    const growth = recursiveCte(start, "growth", (self) =>
      select({ amount: self.c.amount.mul("10.01"), year: self.c.year.add(1) })
        .from(self)
        .where(self.c.year.lt(3)),
    );
    const amounts = select({ amount: growth.c.amount }).from(growth).orderBy(growth.c.year);
    expect(await t.db.scalars(amounts)).toEqual(["4.000", "40.040", "400.800"]);
  });

  it("lets a recursive step move a moment and fill in a null", async () => {
    const events = table("events", { at: timestamp() });
    const token = "00000000-0000-4000-8000-000000000001";
    await t.create(events);
    await t.db.execute(insert(events).values({ at: new Date(1) }));
    const start = select({ at: events.c.at, done: literal(null, boolean()), token: literal(null, uuid()) }).from(
      events,
    );
    const steps = recursiveCte(start, "steps", (self) =>
      select({ at: self.c.at.add(1, "second"), done: true, token: literal(token, uuid()) })
        .from(self)
        .where(self.c.done.isNull()),
    );
    expect(await t.db.all(select(steps).orderBy(steps.c.at))).toEqual([
      { at: new Date(1), done: null, token: null },
      { at: new Date(1001), done: true, token },
    ]);
  });

  withWindows("ranks without an order, and with a frame", async () => {
    const ranks = select({
      tied: rank().over(),
      framed: rank().over({ orderBy: id, rows: [-1, 0] }),
      share: percentRank().over({ orderBy: id }),
    });
    expect(await t.db.first(ranks.from(tasks).where(id.lt(5)).orderBy(id).offset(1))).toEqual({
      tied: 1,
      framed: 2,
      share: expect.closeTo(1 / 3, 9),
    });
  });

  it("takes a substring at computed positions, even outside the text", async () => {
    const word = literal("abcdef");
    const parts = select({
      from: word.substring(id.sub(2), 2),
      upTo: word.substring(1, id.sub(2)),
      counted: word.substring(count()),
    });
    expect(await t.db.one(parts.from(tasks).where(id.eq(1)).groupBy(id))).toEqual({
      from: "ab",
      upTo: "",
      counted: "abcdef",
    });
  });

  it("never turns a number that is too large for a cast into another", async () => {
    const narrowed = t.db.scalar(
      select({ n: cast(hours, decimal(2, 1)) })
        .from(tasks)
        .where(id.eq(2)),
    );
    if (t.name === "postgres" || t.name === "mssql") await expect(narrowed).rejects.toThrow(/overflow/);
    else expect(await narrowed).toBe("16.0");
  });

  it("bounds an integer by a fraction", async () => {
    const ids = select({ id }).from(tasks).orderBy(id);
    expect(await t.db.scalars(ids.where(id.gt(1.5), id.lte(3.5)))).toEqual([2, 3]);
    expect(await t.db.scalars(ids.where(id.between(3.5, 4)))).toEqual([4]);
  });

  it("cuts text that is cast to a shorter type", async () => {
    expect(await t.db.scalar(select({ cut: cast(literal("Bread"), varchar(2)) }))).toBe("Br");
  });

  it.runIf(t.name !== "mssql")("refuses an upsert on columns that are not unique", async () => {
    const upsert = insert(tasks)
      .values({ ...ROWS[0], id: 6 })
      .onConflict(hours)
      .doNothing();
    await expect(t.db.execute(upsert)).rejects.toThrow(/unique/i);
  });

  it("stores a generated key of 0, and numbers the rows that give none", async () => {
    const notes = table("notes", { id: integer().primaryKey().generated(), body: text() });
    await t.create(notes);
    const { insertedPrimaryKey } = await t.db.execute(insert(notes).values({ id: 0, body: "given" }));
    expect(insertedPrimaryKey).toEqual({ id: 0 });
    await t.db.execute(insert(notes).values([{ id: 7, body: "given" }, { body: "numbered" }]));
    await t.db.execute(insert(notes).values({ body: "numbered" }));
    const ids = select({ id: notes.c.id }).from(notes).orderBy(notes.c.id);
    expect(await t.db.scalars(ids.where(notes.c.body.eq("given")))).toEqual([0, 7]);
    expect(await t.db.scalars(ids.where(notes.c.id.gt(0)))).toHaveLength(3);
  });
});
