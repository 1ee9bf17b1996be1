import {
  createTables,
  deleteFrom,
  dropTables,
  insert,
  integer,
  param,
  select,
  sql,
  table,
  UniqueViolationError,
  update,
  UsageError,
  varchar,
} from "aludel";
import { beforeEach, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";

const notes = table("notes", { id: integer().primaryKey(), body: varchar(20).default("") });
const ids = select({ id: notes.c.id }).from(notes).orderBy(notes.c.id);
const add = (...all: number[]) => insert(notes).values(all.map((id) => ({ id })));

eachDatabase((t) => {
  beforeEach(async () => {
    await createTables(t.db, [notes]);
    return () => dropTables(t.db, [notes]);
  });

  it("runs statements in order, and gives rows for a query and a result for a write", async () => {
    const results = await t.db.batch([
      add(1),
      ids,
      add(2, 3),
      update(notes).set({ body: "x" }).where(notes.c.id.gt(1)),
      ids,
    ]);
    expect(results).toEqual([
      { rows: [], rowCount: 1, insertedPrimaryKey: { id: 1 } },
      [{ id: 1 }],
      { rows: [], rowCount: 2 },
      { rows: [], rowCount: 2 },
      [{ id: 1 }, { id: 2 }, { id: 3 }],
    ]);
    expect(await t.db.batch([])).toEqual([]);
    expect(await t.db.batch([ids.limit(1)])).toEqual([[{ id: 1 }]]);
  });

  t.needs("deleteReturning")("gives the rows of RETURNING", async () => {
    const [, gone] = await t.db.batch([add(1), deleteFrom(notes).allRows().returning(notes)]);
    expect(gone).toEqual([{ id: 1, body: "" }]);
  });

  it("undoes all when one fails, and names the constraint", async () => {
    await t.db.execute(add(1));
    const error = await t.db
      .batch([add(2), deleteFrom(notes).where(notes.c.id.eq(1)), add(2)])
      .catch((thrown) => thrown);
    expect(error).toBeInstanceOf(UniqueViolationError);
    expect(error.constraint).toBe("notes_pkey");
    expect(await t.db.scalars(ids)).toEqual([1]);
  });

  it("gives one result for an INSERT that takes several statements", async () => {
    const many = Array.from({ length: 2500 }, (_, id) => id);
    const [{ rowCount }, found] = await t.db.batch([add(...many), ids]);
    expect([rowCount, found.length]).toEqual([2500, 2500]);
  });

  it("shares its parameters among the statements, and sends nothing if one is missing", async () => {
    const statements = [insert(notes).values({ id: param("id") }), ids.where(notes.c.id.eq(param("id")))];
    expect((await t.db.batch(statements, { params: { id: 4 } }))[1]).toEqual([{ id: 4 }]);
    const sent = await t.statements(() =>
      expect(t.db.batch([add(5), ...statements])).rejects.toThrow(/parameter 'id'/),
    );
    expect(sent).toEqual([]);
  });

  t.needs("transactions")("is a savepoint in a transaction, which goes on after it fails", async () => {
    await t.db.transaction(async (tx) => {
      await tx.batch([add(1), add(2)]);
      await expect(tx.batch([add(3), add(1)])).rejects.toThrow(UniqueViolationError);
      await tx.execute(add(4));
    });
    expect(await t.db.scalars(ids)).toEqual([1, 2, 4]);
  });

  it("is not left half done by SQL text that commits", async () => {
    const committing = t.has("transactionalDdl") ? sql`COMMIT` : sql`CREATE TABLE other (id int)`;
    await expect(t.db.batch([add(1), committing, add(1)])).rejects.toThrow(/could not be undone/);
    expect(await t.db.scalars(ids)).toEqual([]);
  });

  it.runIf(["sqlite", "postgres"].includes(t.name))(
    "undoes a script whole, and finds what would end its transaction",
    async () => {
      const twice = sql`INSERT INTO ${notes} (id) VALUES (1); INSERT INTO ${notes} (id) VALUES (1)`;
      await expect(t.db.batch([twice])).rejects.toThrow(UniqueViolationError);
      for (const text of ["SELECT 1; END", "/* x */ END", "SELECT 1 -- don't\n; commit; SELECT 'x'", "rollback"])
        await expect(t.db.batch([add(1), sql.unsafe(text), add(1)])).rejects.toThrow(/could not be undone/);
      await t.db.batch([add(2), sql.unsafe(`${"-".repeat(80)}\nSELECT CASE WHEN 1 = 1 THEN '; commit' END`)]);
      expect(await t.db.scalars(ids)).toEqual([2]);
    },
  );

  it("refuses what is not a list of statements, and a signal that is aborted", async () => {
    await expect(t.db.batch(ids)).rejects.toThrow(/takes an array of statements/);
    await expect(t.db.batch([add(1), undefined])).rejects.toThrow(UsageError);
    await expect(t.db.batch([add(1), add(2)], { signal: AbortSignal.abort() })).rejects.toThrow(/aborted/);
    expect(await t.db.scalars(ids)).toEqual([]);
  });
});
