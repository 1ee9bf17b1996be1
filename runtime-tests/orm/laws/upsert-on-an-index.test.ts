// onConflict() finds a unique index that is partial, or on an expression.
import { compile, index, insert, integer, table, varchar } from "aludel";
import { mssql } from "aludel/mssql";
import { describe, expect, it } from "vitest";
import { syntaxErrors } from "../../support/t-sql-grammar.ts";
import { eachDatabaseWithSessions } from "../sessions.ts";
import { given, key } from "./fixtures.ts";

const columns = () => ({ id: key(), plate: varchar(10), fee: integer(), leftOn: integer().nullable() });
const parked = table("parked", columns(), (c) => [index(c.plate).unique().where(c.leftOn.isNull())]);
const permits = table("permits", columns(), (c) => [index(c.plate.lower()).unique()]);

eachDatabaseWithSessions((t) => {
  describe("an upsert on a partial index", () => {
    const present = { id: 1, plate: "aa", fee: 1, leftOn: null };
    const departed = { id: 2, plate: "bb", fee: 2, leftOn: 9 };
    const arrivals = insert(parked).values([
      { id: 3, plate: "aa", fee: 30, leftOn: null },
      { id: 4, plate: "bb", fee: 40, leftOn: null },
      { id: 5, plate: "aa", fee: 50, leftOn: 9 },
    ]);
    const fees = async () => Object.fromEntries(await t.rows(parked, "id", "fee"));

    t.needs("partialIndex")("updates only where the index covers both rows", async () => {
      await given(t, [parked, present, departed]);
      await t.db.execute(arrivals.onConflict(parked.c.plate).doUpdate(({ fee }) => ({ fee })));
      expect(await fees()).toEqual({ 1: 30, 2: 2, 4: 40, 5: 50 });
    });

    t.needs("partialIndex")("skips only where the index covers both rows", async () => {
      await given(t, [parked, present, departed]);
      await t.db.execute(arrivals.onConflict(parked.c.plate).doNothing());
      expect(await fees()).toEqual({ 1: 1, 2: 2, 4: 40, 5: 50 });
    });
  });

  t.needs("expressionIndex").each([
    ["expression", permits.c.plate.lower()],
    ["column", permits.c.plate],
  ])("upserts on an expression index that is named by its %s", async (_, target) => {
    await given(t, [permits, { id: 1, plate: "aa", fee: 1 }]);
    const renewal = insert(permits).values({ id: 2, plate: "AA", fee: 20 });
    await t.db.execute(renewal.onConflict(target).doUpdate(({ fee }) => ({ fee })));
    expect(await t.rows(permits, "id", "plate", "fee")).toEqual([[1, "aa", 20]]);
  });
});

const car = { id: 1, plate: "aa", fee: 1, leftOn: null };

describe("onConflict()", () => {
  it("refuses an expression that is the key of no unique index", () => {
    expect(() => insert(permits).values(car).onConflict(permits.c.plate.upper())).toThrow(
      "an expression that no unique index of 'permits' has as its key",
    );
  });

  it("refuses a column that two indexes fit equally well", () => {
    const both = table("both", columns(), (c) => [
      index(c.plate).unique().where(c.fee.gt(0)).named("paying"),
      index(c.plate).unique().where(c.leftOn.isNull()).named("present"),
    ]);
    expect(() => insert(both).values(car).onConflict(both.c.plate)).toThrow(
      "cannot tell which unique index of 'both' is meant: paying or present",
    );
  });
});

describe("SQL Server", () => {
  it("merges on a filtered index only where that covers both rows", () => {
    const upsert = insert(parked).values(car).onConflict(parked.c.plate);
    const { sql } = compile(
      upsert.doUpdate(({ fee }) => ({ fee })),
      mssql(),
    );
    expect(syntaxErrors(sql), sql).toEqual([]);
    expect(/ ON .* WHEN NOT MATCHED/.exec(sql.replace(/\[(\w+)\]/g, "$1"))![0]).toBe(
      " ON parked.plate = excluded.plate AND ((parked.leftOn) IS NULL) AND ((excluded.leftOn) IS NULL)" +
        " WHEN MATCHED THEN UPDATE SET fee = excluded.fee WHEN NOT MATCHED",
    );
  });

  it("says that it has no indexes on expressions", () => {
    const upsert = insert(permits).values(car).onConflict(permits.c.plate.lower()).doNothing();
    expect(() => compile(upsert, mssql())).toThrow("indexes on expressions");
  });
});
