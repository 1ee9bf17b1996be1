import {
  check,
  CheckViolationError,
  comment,
  count,
  createTables,
  deleteFrom,
  dropTables,
  enumeration,
  foreignKey,
  ForeignKeyViolationError,
  index,
  insert,
  integer,
  now,
  primaryKey,
  schema,
  select,
  sql,
  table,
  text,
  timestamp,
  unique,
  UniqueViolationError,
  update,
  view,
} from "aludel";
import { randomBytes } from "node:crypto";
import { expect, it, onTestFinished } from "vitest";
import { eachDatabase } from "../support/databases.ts";

eachDatabase((t) => {
  const add = (target, rows) => t.db.execute(insert(target).values(rows));

  it("creates and drops in dependency order, cycles and views included, and does either twice", async () => {
    const hens = table("hens", {
      id: integer().primaryKey(),
      eggId: integer()
        .nullable()
        .references(() => eggs.c.id),
    });
    const eggs = table("eggs", { id: integer().primaryKey(), henId: integer().references(() => hens.c.id) });
    const nests = table("nests", { eggId: integer().references(() => eggs.c.id) });
    const laid = view(
      "laid",
      select({ henId: eggs.c.henId, n: count() }).from(eggs).where(eggs.c.id.gt(0)).groupBy(eggs.c.henId),
    );
    const busy = view("busy", select(laid).where(laid.c.n.gte(1)));
    const all = [busy, nests, laid, hens, eggs];
    await createTables(t.db, all);
    await add(hens, { id: 1 });
    await add(eggs, { id: 2, henId: 1 });
    await t.db.execute(update(hens).set({ eggId: 2 }).allRows());
    await createTables(t.db, all);

    expect(await t.db.all(select(busy))).toEqual([{ henId: 1, n: 1 }]);
    await expect(add(hens, { id: 3, eggId: 9 })).rejects.toThrow(ForeignKeyViolationError);
    await expect(add(eggs, { id: 3, henId: 9 })).rejects.toThrow(ForeignKeyViolationError);
    await dropTables(t.db, all);
    await dropTables(t.db, all);
    for (const object of all)
      await expect(t.db.all(select(object))).rejects.toThrow(/no such table|does(n't| not) exist|Invalid object name/);
  });

  it("enforces composite and self-referring keys, with their actions", async () => {
    const folders = table("folders", { id: integer(), account: integer(), parent: integer().nullable() }, (c) => [
      primaryKey(c.account, c.id),
      foreignKey([c.account, c.parent], () => [folders.c.account, folders.c.id]),
    ]);
    const files = table("files", { name: text(), folder: integer(), account: integer() }, (c) => [
      foreignKey([c.account, c.folder], () => [folders.c.account, folders.c.id], {
        onDelete: "cascade",
        onUpdate: "cascade",
      }),
    ]);
    await t.create(files, folders);
    expect((await add(folders, { account: 1, id: 2 })).insertedPrimaryKey).toEqual({ account: 1, id: 2 });
    await add(folders, { account: 1, id: 3, parent: 2 });
    await expect(add(folders, { account: 2, id: 3, parent: 2 })).rejects.toThrow(ForeignKeyViolationError);
    await add(files, { name: "a", account: 1, folder: 3 });
    await t.db.execute(update(folders).set({ id: 4 }).where(folders.c.id.eq(3)));
    expect(await t.db.one(select(files))).toMatchObject({ folder: 4 });
    await t.db.execute(deleteFrom(folders).where(folders.c.id.eq(4)));
    expect(await t.db.all(select(files))).toEqual([]);
  });

  it("enforces unique keys, checks and enumerations, by name", async () => {
    const seats = table(
      "seats",
      {
        row: integer(),
        seat: integer(),
        kind: enumeration(["aisle"]).nullable(),
        note: text().nullable().comment("it's \\ fine"),
      },
      (c) => [
        unique(c.row, c.seat),
        check(c.row.between(-1, 9)).named("known row"),
        check(c.note.ne("it's \\")),
        index(c.seat.desc(), c.note),
        comment("Seats; 'all' of them"),
      ],
    );
    await t.create(seats);
    await add(seats, { row: 1, seat: 1 });
    await expect(add(seats, { row: 1, seat: 1 })).rejects.toMatchObject({
      name: "UniqueViolationError",
      constraint: "seats_row_seat_key",
    });
    await expect(add(seats, { row: 10, seat: 1 })).rejects.toMatchObject({
      name: "CheckViolationError",
      constraint: "known row",
    });
    await expect(add(seats, { row: 2, seat: 1, note: "it's \\" })).rejects.toThrow(CheckViolationError);
    await expect(add(seats, { row: 2, seat: 1, kind: sql`'window'` })).rejects.toThrow(/kind/);
  });

  t.needs("partialIndex", "expressionIndex")("creates partial indexes and indexes on expressions", async () => {
    const logins = table("logins", { email: text(), gone: integer() }, (c) => [
      index(c.email.lower()).unique().where(c.gone.eq(0)).named("live"),
    ]);
    await t.create(logins);
    await add(logins, [
      { email: "A", gone: 0 },
      { email: "a", gone: 1 },
    ]);
    await expect(add(logins, { email: "a", gone: 0 })).rejects.toMatchObject({
      name: "UniqueViolationError",
      constraint: "live",
    });
  });

  t.lacks("partialIndex")("refuses a partial index before it creates anything", async () => {
    const logins = table("logins", { gone: integer() }, (c) => [index(c.gone).where(c.gone.eq(0))]);
    const sent = await t.statements(() =>
      expect(createTables(t.db, [logins])).rejects.toThrow(/has no partial indexes/),
    );
    expect(sent.filter((statement) => statement.startsWith("CREATE"))).toEqual([]);
  });

  t.needs("deferrableForeignKey")("checks a deferred key at commit", async () => {
    const nodes = table("nodes", {
      id: integer().primaryKey(),
      next: integer().references(() => nodes.c.id, { deferred: true }),
    });
    await t.create(nodes);
    await expect(t.db.transaction((tx) => tx.execute(insert(nodes).values({ id: 1, next: 2 })))).rejects.toThrow(
      ForeignKeyViolationError,
    );
    await t.db.transaction(async (tx) => {
      await tx.execute(insert(nodes).values({ id: 1, next: 2 }));
      await tx.execute(insert(nodes).values({ id: 2, next: 1 }));
    });
    expect(await t.db.all(select(nodes))).toHaveLength(2);
  });

  it("applies expression defaults and computes columns", async () => {
    const boxes = table("boxes", {
      side: integer().named("side_mm"),
      area: integer().computed(() => boxes.c.side.mul(boxes.c.side)),
      rim: integer().computed(sql`side_mm * 4`, { stored: false }),
      made: timestamp().default(now()),
    });
    await t.create(boxes);
    await add(boxes, { side: 3 });
    const box = await t.db.one(select(boxes));
    expect(box).toMatchObject({ area: 9, rim: 12 });
    expect(Math.abs(box.made - Date.now())).toBeLessThan(600_000);
    expect(await t.db.all(select(boxes).where(boxes.c.made.eq(box.made)))).toHaveLength(1);
  });

  it("quotes every name", async () => {
    const odd = "a\"b`c]d'e; -- ?$1 é";
    const columns = Object.fromEntries([
      ["key", integer().named(odd).primaryKey()],
      ["select", text().unique(`${odd}u`)],
      ["__proto__", integer().nullable()],
    ]);
    const strange = table(odd, columns);
    await t.create(strange);
    await add(strange, { key: 1, select: "x" });
    await t.db.execute(update(strange).set(JSON.parse('{"__proto__": 5}')).where(strange.c.key.eq(1)));
    expect(Object.entries(await t.db.one(select(strange)))).toEqual([
      ["key", 1],
      ["select", "x"],
      ["__proto__", 5],
    ]);
    await expect(add(strange, { key: 2, select: "x" })).rejects.toMatchObject({ constraint: `${odd}u` });
  });

  it("shortens generated names that would be too long, keeping them distinct", async () => {
    const stem = "é".repeat(30);
    const long = table("t".repeat(50), {
      a: integer().named(`${stem}a`).unique(),
      b: integer().named(`${stem}b`).unique(),
    });
    await t.create(long);
    await add(long, { a: 1, b: 1 });
    await expect(add(long, { a: 2, b: 1 })).rejects.toThrow(UniqueViolationError);
  });

  t.needs("schemas")("keeps tables of one name in different schemas apart", async () => {
    const name = `s_${randomBytes(5).toString("hex")}`;
    onTestFinished(() => t.db.execute(sql`DROP SCHEMA ${sql.identifier(name)}`));
    const here = table("things", { id: integer().primaryKey() });
    const there = schema(name).table("things", { id: integer().primaryKey(), hereId: integer() });
    await t.create(here, there);
    await add(here, { id: 1 });
    await add(there, { id: 2, hereId: 1 });
    expect(await t.db.all(select({ here, there }).from(here).join(there, there.c.hereId.eq(here.c.id)))).toEqual([
      { here: { id: 1 }, there: { id: 2, hereId: 1 } },
    ]);
    await t.db.execute(deleteFrom(there).using(here).where(there.c.hereId.eq(here.c.id)));
    expect(await t.db.all(select(there))).toEqual([]);
  });

  t.needs("materializedView")("creates a materialized view", async () => {
    const numbers = table("numbers", { n: integer() });
    const counted = view("counted", select({ n: count() }).from(numbers), { materialized: true });
    await t.create(counted, numbers);
    await add(numbers, { n: 1 });
    expect(await t.db.scalar(select(counted))).toBe(0);
  });
});
