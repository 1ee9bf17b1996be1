import {
  count,
  DatabaseError,
  DataError,
  DeadlockError,
  deleteFrom,
  insert,
  integer,
  NoRowsError,
  select,
  sql,
  table,
  text,
  TimeoutError,
  TooManyRowsError,
  UniqueViolationError,
  update,
  createTables,
  dropTables,
} from "aludel";
import { inspect } from "node:util";
import { beforeEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { eachDatabase } from "../support/databases.ts";

const notes = table("notes", {
  id: integer().primaryKey(),
  body: text().nullable().unique(),
  parent: integer()
    .nullable()
    .references(() => notes.c.id),
  rank: integer().default(0),
});
const ids = select({ id: notes.c.id }).from(notes).orderBy(notes.c.id);
const add = (...keys: number[]) => insert(notes).values(keys.map((id) => ({ id, body: `note ${id}` })));
const range = (length: number) => Array.from({ length }, (_, i) => i + 1);
const touch = (id: number) =>
  update(notes)
    .set({ rank: notes.c.rank.add(1) })
    .where(notes.c.id.eq(id));

eachDatabase((t) => {
  beforeEach(() => t.create(notes));

  it("takes results in each way", async () => {
    expect([await t.db.first(ids), await t.db.oneOrNone(ids), await t.db.all(ids)]).toEqual([null, null, []]);
    await expect(t.db.one(ids)).rejects.toThrow(NoRowsError);
    await expect(t.db.scalar(ids)).rejects.toThrow(NoRowsError);
    await t.db.execute(add(1, 2));
    expect(await t.db.first(ids)).toEqual({ id: 1 });
    expect(await t.db.execute(ids)).toEqual({
      rows: [{ id: 1 }, { id: 2 }],
      rowCount: 2,
      insertedPrimaryKey: undefined,
    });
    for (const method of ["one", "oneOrNone", "scalar"])
      await expect(t.db[method](ids)).rejects.toThrow(TooManyRowsError);
    await expect(t.db.scalars(select(notes))).rejects.toThrow(/exactly one column/);
    await expect(t.db.all(add(3))).rejects.toThrow(/returns no rows/);
    expect(await t.db.scalars(ids)).toEqual([1, 2]);
  });

  it("sends one statement for one call, from the first on", async () => {
    const lines = [];
    const db = t.engine({ echo: (line) => lines.push(line) });
    await db.execute(add(1));
    expect(lines).toEqual([expect.stringMatching(/^INSERT INTO .notes. /)]);
    expect(lines[0]).not.toContain("note 1");
    expect(await t.db.scalars(ids)).toEqual([1]);
  });

  it("outlasts its caches of plans and prepared statements", async () => {
    const db = t.engine({ cacheSize: 10 });
    for (const i of [...range(520), 1, 2]) expect(await db.one(select({ [`k${i}`]: i }))).toEqual({ [`k${i}`]: i });
  });

  describe("transaction()", () => {
    it("commits when its function returns and rolls back when it throws", async () => {
      expect(await t.db.transaction((tx) => tx.execute(add(1)).then(() => "done"))).toBe("done");
      const failing = t.db.transaction(async (tx) => {
        await tx.execute(add(2));
        await new Promise((resolve) => setTimeout(resolve, 5));
        throw new Error("mine");
      });
      await expect(failing).rejects.toThrow("mine");
      expect(await t.db.scalars(ids)).toEqual([1]);
    });

    it("nests as savepoints, which queue", async () => {
      await t.db.transaction(async (tx) => {
        const attempt = (id) =>
          tx.transaction(async (inner) => {
            await inner.execute(add(id));
            await inner.execute(add(id === 2 ? 1 : id + 10));
          });
        const outcomes = await Promise.allSettled([attempt(1), attempt(2), tx.execute(add(5)), attempt(3)]);
        expect(outcomes.map(({ status }) => status)).toEqual(["fulfilled", "rejected", "fulfilled", "fulfilled"]);
      });
      expect(await t.db.scalars(ids)).toEqual([1, 3, 5, 11, 13]);
    });

    t.needs("transactions")("keeps concurrent transactions apart", async () => {
      await Promise.allSettled(
        range(20).map((id) =>
          t.db.transaction(async (tx) => {
            await tx.execute(add(id));
            if (id % 2 === 0) throw new Error("undo");
          }),
        ),
      );
      expect(await t.db.scalars(ids)).toEqual(range(20).filter((id) => id % 2 === 1));
    });

    it("never reports a commit that did not happen", async () => {
      const outcome = await t.db
        .transaction(async (tx) => {
          await tx.execute(add(1));
          await tx.execute(add(1)).catch(() => undefined);
        })
        .then(
          () => [1],
          (error) => (expect(error.message).toMatch(/rolled back, not committed/), []),
        );
      expect(outcome).toEqual(t.name === "postgres" ? [] : [1]);
      expect(await t.db.scalars(ids)).toEqual(outcome);
    });

    t.needs("transactions")("is not left open by SQL text, or by a listener that throws", async () => {
      const db = t.engine({}, t.has("server") ? { pool: 1 } : undefined);
      const begin = t.name === "mssql" ? "BEGIN TRANSACTION" : "BEGIN";
      await expect(db.execute(sql.unsafe(begin))).rejects.toThrow(/left a transaction open/);
      await db.execute(add(1));
      await expect(db.execute(sql.unsafe(`${begin}; SELECT * FROM absent; COMMIT`))).rejects.toThrow(DatabaseError);
      await db.execute(add(2));
      const logged = vi.spyOn(console, "error").mockImplementation(() => undefined);
      onTestFinished(() => logged.mockRestore());
      db.on("afterExecute", () => expect.fail("a faulty listener"));
      await db.transaction((tx) => tx.execute(add(3)));
      expect([await t.db.scalars(ids), logged.mock.calls.length]).toEqual([[1, 2, 3], 3]);
    });

    t.needs("server")("is not left open by a connection in autocommit", async () => {
      const db = t.engine({}, { pool: 1 });
      const connection = await db.connect({ isolation: "autocommit" });
      await connection.execute(sql.unsafe(t.name === "mssql" ? "BEGIN TRANSACTION" : "BEGIN"));
      await connection.release();
      await db.execute(add(1));
      expect(await t.db.scalars(ids)).toEqual([1]);
    });

    it("refuses its handle after the end", async () => {
      const tx = await t.db.transaction((handle) => handle);
      await expect(tx.execute(add(1))).rejects.toThrow(/transaction has ended/);
    });

    it("fails rather than hangs when a nested one uses the outer handle", async () => {
      const work = t.engine({ acquireTimeout: 1000 }).transaction((tx) => tx.transaction(() => tx.all(ids)));
      await expect(work).rejects.toThrow(/use the tx that it was given/);
    });

    t.needs("readOnlyTransactions")("can be read-only", async () => {
      await expect(t.db.transaction((tx) => tx.execute(add(1)), { readOnly: true })).rejects.toThrow(/read.?only/i);
      await t.db.execute(add(1));
    });

    t.needs("server", "snapshots").each([
      ["read committed", [1]],
      ["repeatable read", []],
    ])("isolates as %s", async (isolation, seen) => {
      const read = async (tx) => {
        await tx.all(ids);
        await t.db.execute(add(1));
        return tx.scalars(ids);
      };
      expect(await t.db.transaction(read, { isolation })).toEqual(seen);
    });
  });

  describe("connect()", () => {
    it("commits as it goes and rolls back when released", async () => {
      {
        await using connection = await t.db.connect();
        expect(connection.inTransaction).toBe(false);
        await connection.execute(add(1));
        expect(connection.inTransaction).toBe(true);
        await connection.commit();
        expect(await t.db.scalars(ids)).toEqual([1]);
        await connection.execute(add(2));
        await connection.rollback();
        await connection.transaction((tx) => tx.execute(add(3)));
        await connection.execute(add(4));
      }
      expect(await t.db.scalars(ids)).toEqual([1, 3]);
    });

    it("has savepoints that roll back unless released", async () => {
      await using connection = await t.db.connect();
      const kept = await connection.savepoint();
      await connection.execute(add(1));
      {
        await using _dropped = await connection.savepoint();
        await connection.execute(add(2));
      }
      await kept.release();
      await expect(kept.rollback()).rejects.toThrow(/already ended/);
      expect(await connection.scalars(ids)).toEqual([1]);
    });

    it("commits each statement in autocommit", async () => {
      const connection = await t.db.connect({ isolation: "autocommit" });
      await connection.execute(add(1));
      for await (const row of connection.stream(ids)) expect(row).toEqual({ id: 1 });
      await connection.release();
      expect(await t.db.scalars(ids)).toEqual([1]);
      await expect(connection.all(ids)).rejects.toThrow(/released/);
    });

    it("is still in a transaction after DDL", async () => {
      const other = table("other", { id: integer() });
      {
        await using connection = await t.db.connect();
        await createTables(connection, [other]);
        await connection.execute(add(1));
      }
      await dropTables(t.db, [other]);
      expect(await t.db.scalars(ids)).toEqual([]);
    });
  });

  describe("stream()", () => {
    beforeEach(() => t.db.execute(add(...range(1200))));

    it("gives rows one by one or in partitions", async () => {
      const seen = [];
      for await (const { id } of t.db.stream(ids)) seen.push(id);
      expect(seen).toEqual(range(1200));
      for (const [size, sizes] of [
        [500, [500, 500, 200]],
        [600, [600, 600]],
      ]) {
        const lengths = [];
        for await (const rows of t.db.stream(ids).partitions(size)) lengths.push(rows.length);
        expect(lengths).toEqual(sizes);
      }
    });

    t.needs("cursors")(
      "does not wait for a result that could never fit, and frees the connection when left",
      async () => {
        const db = t.engine({}, t.has("server") ? { pool: 1 } : {});
        const endless = sql`SELECT /*+ NO_BNL() */ a.id FROM ${notes} a, ${notes} b, ${notes} c, ${notes} d`;
        for await (const rows of db.stream(endless).partitions(10)) {
          expect(rows).toHaveLength(10);
          break;
        }
        expect((await db.execute(touch(1))).rowCount).toBe(1);
      },
    );

    it("lets the loop run statements, on the engine and in a transaction", async () => {
      const work = async (db) => {
        for await (const rows of db.stream(ids).partitions(500)) await db.execute(touch(rows[0].id));
      };
      await work(t.db);
      await t.db.transaction(work);
      expect(await t.db.scalars(ids.where(notes.c.rank.eq(2)))).toEqual([1, 501, 1001]);
    });

    it("fails rather than ends early when its transaction does", async () => {
      const rest = await t.db.transaction(async (tx) => {
        const iterator = tx.stream(ids).partitions(10)[Symbol.asyncIterator]();
        await iterator.next();
        return iterator;
      });
      await expect(rest.next()).rejects.toThrow(/transaction has ended/);
    });
  });

  describe("errors", () => {
    const failure = (promise) =>
      promise.then(
        () => expect.unreachable(),
        (error) => error,
      );
    beforeEach(() =>
      t.db.execute(
        insert(notes).values([
          { id: 1, body: "hunter2" },
          { id: 2, body: "x" },
        ]),
      ),
    );

    it("have a portable class, the constraint, the SQL, the cause and the caller's stack", async () => {
      async function namedCaller() {
        await t.db.execute(insert(notes).values({ id: 3, body: "hunter2" }));
      }
      const error = await failure(namedCaller());
      expect(error).toBeInstanceOf(UniqueViolationError);
      expect(error).toMatchObject({
        constraint: "notes_body_key",
        sql: expect.stringMatching(/^INSERT/),
        cause: expect.any(Error),
        params: undefined,
      });
      expect(error.stack).toContain("namedCaller");
      expect(await failure(t.db.execute(add(1)))).toMatchObject({
        name: "UniqueViolationError",
        constraint: "notes_pkey",
      });
      expect(await failure(t.db.execute(update(notes).set({ rank: null }).allRows()))).toMatchObject({
        name: "NotNullViolationError",
        column: "rank",
      });
      expect(await failure(t.db.execute(update(notes).set({ parent: 9 }).allRows()))).toMatchObject({
        name: "ForeignKeyViolationError",
        constraint: t.has("foreignKeyNames") ? "notes_parent_fkey" : undefined,
      });
    });

    it("tell a value that the database cannot hold", async () => {
      const tooLarge = t.has("server")
        ? insert(notes).values({ id: 2 ** 40 })
        : sql.unsafe("SELECT abs(-9223372036854775808)");
      await expect(t.db.execute(tooLarge)).rejects.toThrow(DataError);
    });

    it("name an option that would go unheeded", async () => {
      expect(() => t.engine({ replica: [] })).toThrow(/createEngine\(\) has no option 'replica'; it has echo/);
      if (t.has("options")) expect(() => t.engine({}, { timeout: 1 })).toThrow(/has no option 'timeout'/);
      await expect(t.db.transaction(() => 1, { retry: 3 })).rejects.toThrow(/no option 'retry'.*retries/);
      await expect(t.db.transaction(() => 1, "serializable")).rejects.toThrow(/options in an object, got a string/);
      await expect(t.db.connect({ retries: 3 })).rejects.toThrow(/connect\(\) has no option 'retries'/);
    });

    it("show bound values only when asked", async () => {
      const duplicate = insert(notes).values({ id: 3, body: "hunter2" });
      const mistyped = sql`UPDATE ${notes} SET id = ${"hunter2"} WHERE id = 1`;
      for (const statement of [duplicate, mistyped]) {
        const error = await failure(t.db.execute(statement));
        if (statement === duplicate || t.has("server")) expect(error).toBeInstanceOf(DatabaseError);
        expect(inspect(error, { depth: 9, showHidden: true })).not.toContain("hunter2");
      }
      expect((await failure(t.engine({ revealValues: true }).execute(duplicate))).params).toEqual([3, "hunter2"]);
    });

    t.needs("server")("tell a deadlock, after which nothing more runs in the transaction", async () => {
      let arrived = 0;
      let bothLocked;
      const barrier = new Promise((resolve) => (bothLocked = resolve));
      const cross = (first, second) =>
        t.db.transaction(async (tx) => {
          await tx.execute(touch(first));
          if (++arrived === 2) bothLocked();
          await barrier;
          await tx.execute(touch(second)).catch(() => undefined);
          await tx.execute(add(first + 10));
        });
      const outcomes = await Promise.allSettled([cross(1, 2), cross(2, 1)]);
      expect(outcomes.filter(({ status }) => status === "rejected").map(({ reason }) => reason)).toEqual([
        expect.any(DeadlockError),
      ]);
      expect(await t.db.scalar(select({ n: count() }).from(notes))).toBe(3);
    });

    t.needs("rowLocks", "server")("tell a locked row, which can also be skipped", async () => {
      await t.db.transaction(async (tx) => {
        const first = ids.where(notes.c.id.eq(1));
        await tx.all(first.forUpdate());
        await expect(t.db.all(first.forUpdate({ ifLocked: "fail" }))).rejects.toThrow(TimeoutError);
        expect(await t.db.scalars(ids.forUpdate({ ifLocked: "skip" }))).toEqual([2]);
        if (t.has("shareLockWaiting") && t.has("updateLockBarsSharing"))
          expect(await t.db.scalars(ids.forShare({ ifLocked: "skip" }))).toEqual([2]);
        if (t.has("lockOf")) expect(await t.db.scalars(ids.forUpdate({ of: [notes], ifLocked: "skip" }))).toEqual([2]);
      });
      expect(await t.db.scalars(ids.forShare())).toEqual([1, 2]);
    });

    t.needs("server")("come from a timeout or a signal, which cancel on the server", async () => {
      const db = t.engine({}, { pool: 1 });
      await t.db.transaction(async (tx) => {
        await tx.execute(touch(1));
        await expect(db.execute(deleteFrom(notes).allRows(), { timeout: 300 })).rejects.toThrow(/timeout of 300 ms/);
        await expect(
          db.execute(deleteFrom(notes).allRows(), { signal: AbortSignal.timeout(300) }),
        ).rejects.toMatchObject({ name: "TimeoutError", code: 23 });
      });
      expect(await db.scalars(ids)).toEqual([1, 2]);
    });

    it("come at once from a signal that has already fired", async () => {
      await expect(t.db.execute(add(3), { signal: AbortSignal.abort(new Error("stop")) })).rejects.toThrow("stop");
      expect(await t.db.scalars(ids)).toEqual([1, 2]);
    });
  });

  it("tells its listeners, until they are removed", async () => {
    const db = t.engine();
    const heard = [];
    db.on("connect", async (connection) => heard.push(`connect ${await connection.scalar(select({ n: 1 }))}`));
    await db.all(ids);
    const stops = [
      db.on("beforeExecute", ({ params }) => heard.push(`before ${params[0]}`)),
      db.on("afterExecute", ({ rowCount, duration }) => heard.push(`after ${rowCount} ${duration >= 0}`)),
      db.on("error", ({ name }) => heard.push(name)),
    ];
    await db.execute(add(7));
    await db.execute(add(7)).catch(() => undefined);
    for (const stop of stops) stop();
    await db.all(ids);
    expect(heard).toEqual(["connect 1", "before 7", "after 1 true", "before 7", "UniqueViolationError"]);
  });

  t.needs("server", "options")("opens a connection for each use without a pool", async () => {
    const db = t.engine({}, { pool: false });
    let connections = 0;
    db.on("connect", () => connections++);
    await db.execute(add(1));
    await db.transaction((tx) => tx.execute(add(2)));
    expect([await db.scalars(ids), connections]).toEqual([[1, 2], 3]);
  });

  t.needs("server")("says so when the pool is exhausted", async () => {
    const db = t.engine({ acquireTimeout: 1500 }, { pool: 1 });
    await db.transaction(() => expect(db.all(ids)).rejects.toThrow(/pool is exhausted/));
    expect(await db.all(ids)).toEqual([]);
  });

  t.needs("server")("serves those who wait for a connection in turn, however busy others keep it", async () => {
    const db = t.engine({}, { pool: 1 });
    const order = [];
    const keepBusy = async (name) => {
      for (let i = 0; i < 3; i++) await db.all(ids).then(() => order.push(name));
    };
    await db.all(ids);
    await Promise.all(["a", "b", "c"].map(keepBusy));
    expect(order.join("")).toBe("abcabcabc");
  });

  it("lets running work finish when it closes, and refuses more", async () => {
    const db = t.engine();
    const work = db.transaction((tx) => tx.execute(add(1)));
    await db.close();
    await work;
    await expect(db.all(ids)).rejects.toThrow(/engine is closed/);
    expect(await t.db.scalars(ids)).toEqual([1]);
  });
});
