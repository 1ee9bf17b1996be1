import {
  CommitUnknownError,
  createTables,
  cte,
  DeadlockError,
  dropTables,
  insert,
  integer,
  select,
  SerializationError,
  sql,
  subquery,
  sum,
  table,
  TimeoutError,
  UniqueViolationError,
  update,
} from "aludel";
import { mapped, Session, SessionFactory } from "aludel/orm";
import { beforeEach, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { meeting } from "../support/meeting.ts";

const counters = table("counters", { id: integer().primaryKey(), n: integer().default(0) });
class Counter extends mapped(counters) {}

const add = (id: number) => insert(counters).values({ id });
const bump = (id: number) =>
  update(counters)
    .set({ n: counters.c.n.add(1) })
    .where(counters.c.id.eq(id));
const column = (key: "id" | "n") => select({ value: counters.c[key] }).from(counters).orderBy(counters.c.id);

eachDatabase((t) => {
  beforeEach(async () => {
    await createTables(t.db, [counters]);
    await t.db.execute(insert(counters).values([{ id: 1 }, { id: 2 }]));
    return () => dropTables(t.db, [counters]);
  });

  t.needs("server")("runs the victim of a deadlock again, from its start", async () => {
    const bothLocked = meeting(2);
    const errors = [];
    const backoff = (_, error) => errors.push(error);
    const cross = (first, second) =>
      t.db.transaction(
        async (tx) => {
          await tx.execute(bump(first));
          await bothLocked();
          await tx.execute(bump(second));
          return first;
        },
        { retries: 5, backoff },
      );
    expect(await Promise.all([cross(1, 2), cross(2, 1)])).toEqual([1, 2]);
    expect(errors).toEqual([expect.any(DeadlockError)]);
    expect(await t.db.scalars(column("n"))).toEqual([2, 2]);
  });

  t.needs("server")("makes serializable sessions come out as if they had run in turn", async () => {
    const sessions = new SessionFactory(t.db, { isolation: "serializable", retries: 10 });
    const bothRead = meeting(2);
    const seen = new Set();
    const takeIfNobodyHas = (id) =>
      sessions.run(async (session) => {
        seen.add(sessions.current);
        const taken = await session.scalar(select({ n: sum(counters.c.n) }).from(counters));
        await bothRead();
        if (Number(taken) === 0) (await session.get(Counter, id)).n = 1;
      });
    await Promise.all([takeIfNobodyHas(1), takeIfNobodyHas(2)]);
    expect((await t.db.scalars(column("n"))).sort()).toEqual([0, 1]);
    expect(seen.size).toBeGreaterThan(2);
  });

  /** Work that writes a row and then fails, until its `succeedsAt`th run. */
  function flaky(error, succeedsAt = Infinity) {
    const work = async (tx) => {
      await tx.execute(add(3));
      if (++work.runs < succeedsAt) throw error;
    };
    work.runs = 0;
    return work;
  }

  it("gives up after the last retry, having asked how long to wait before each", async () => {
    const work = flaky(new SerializationError("conflict"));
    const asked = [];
    const backoff = (retry) => asked.push(retry);
    await expect(t.db.transaction(work, { retries: 2, backoff })).rejects.toThrow("conflict");
    expect([work.runs, asked, await t.db.scalars(column("id"))]).toEqual([3, [1, 2], [1, 2]]);
  });

  it.each([
    ["by default", new DeadlockError("no"), {}],
    ["for an error that would come again", new UniqueViolationError("no"), { retries: 3 }],
    ["after a commit whose outcome is unknown", new CommitUnknownError("no"), { retries: 3 }],
  ])("does not retry %s", async (_, error, options) => {
    const work = flaky(error, 2);
    await expect(t.db.transaction(work, options)).rejects.toBe(error);
    expect(work.runs).toBe(1);
  });

  it("retries on a connection, but not from a savepoint", async () => {
    await using connection = await t.db.connect();
    await connection.transaction(flaky(new DeadlockError("once"), 2), { retries: 1 });
    expect(await connection.scalars(column("id"))).toEqual([1, 2, 3]);
    await expect(connection.transaction(() => 1, { retries: 1 })).rejects.toThrow(/Only a whole transaction/);
    await expect(new SessionFactory(connection).run(() => 1, { retries: 1 })).rejects.toThrow(/cannot be retried/);
  });

  it("does not repeat a session that has committed part of its work", async () => {
    let runs = 0;
    const work = async (session) => {
      runs++;
      await session.execute(bump(1));
      await session.commit();
      throw new DeadlockError("late");
    };
    await expect(new SessionFactory(t.db).run(work, { retries: 3 })).rejects.toThrow("late");
    expect([runs, await t.db.scalars(column("n"))]).toEqual([1, [1, 0]]);
  });

  it.runIf(!t.has("transactionalDdl"))("does not repeat work that DDL has committed", async () => {
    const work = async (tx) => {
      await tx.execute(bump(1));
      await tx.execute(sql`DROP TABLE IF EXISTS absent`);
      throw new DeadlockError("late");
    };
    await expect(t.db.transaction(work, { retries: 3 })).rejects.toThrow("late");
    await expect(new SessionFactory(t.db).run(work, { retries: 3 })).rejects.toThrow("late");
    expect(await t.db.scalars(column("n"))).toEqual([2, 0]);
  });

  it.runIf(!t.has("transactionalDdl"))("notices a commit by DDL that fails, or that gives rows", async () => {
    const after = (statement) => async (tx) => {
      await tx.execute(bump(1));
      await tx.execute(sql.unsafe(statement)).catch(() => undefined);
      await tx.execute(bump(2));
      throw new DeadlockError("late");
    };
    const failing = t.db.transaction(after("CREATE TABLE counters (id integer)"), { retries: 3 });
    await expect(failing).rejects.toThrow(/may have committed what came before it/);
    await expect(t.db.transaction(after("ANALYZE TABLE counters"), { retries: 3 })).rejects.toThrow("late");
    expect(await t.db.scalars(column("n"))).toEqual([2, 0]);
  });

  t.needs("writableCte")("keeps a session's write inside WITH in its transaction", async () => {
    const writing = select(cte(bump(1).returning({ n: counters.c.n }), "bumped"));
    await using session = new Session(t.db);
    await session.all(writing);
    for await (const row of session.stream(writing)) expect(row).toEqual({ n: 2 });
    await session.rollback();
    expect(await t.db.scalars(column("n"))).toEqual([0, 0]);
  });

  it.runIf(t.has("rowLocks") && t.name !== "mssql")(
    "keeps a session's lock inside a subquery until its end",
    async () => {
      await using session = new Session(t.db);
      await session.all(select(subquery(select(counters).forUpdate(), "locked")));
      await expect(t.db.all(select(counters).forUpdate({ ifLocked: "fail" }))).rejects.toThrow(TimeoutError);
    },
  );

  it("refuses options that make no sense", async () => {
    await expect(t.db.transaction(() => 1, { retries: -1 })).rejects.toThrow(/retries must be a number/);
    await expect(t.db.transaction(() => 1, { retries: 1, backoff: 50 })).rejects.toThrow(/backoff is a function/);
    expect(() => new Session(t.db, { retries: 1 })).toThrow(/A session has no option 'retries'/);
    expect(() => new SessionFactory(t.db, { retry: 1 })).toThrow(/no option 'retry'/);
  });
});
