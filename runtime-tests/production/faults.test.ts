import {
  alias,
  CommitUnknownError,
  ConnectionLostError,
  createEngine,
  dropTables,
  select,
  sql,
  TimeoutError,
  update,
} from "aludel";
import { inspect, Session, SessionFactory } from "aludel/orm";
import { sqlite } from "aludel/sqlite";
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished } from "vitest";
import { meeting } from "../support/meeting.ts";
import { Account, accounts, audit, balances, openBank, OPENING, times, transfer, Transfer, transfers } from "./bank.ts";
import { cuttingAt } from "./cutting-proxy.ts";
import { createBankDatabase, describeWith, engineFor, PATIENTLY, SERVERS } from "./own-servers.ts";

const POOL = 2;
const payment = { reference: "paid", source: 0, target: 1, amount: 5 };
const credit = (id: number) =>
  update(accounts)
    .set({ balance: accounts.c.balance.add(1) })
    .where(accounts.c.id.eq(id));
/** A million rows, far more than fit between a server and its client. */
const endless = select(accounts).from(accounts).crossJoin(alias(accounts, "b")).crossJoin(alias(accounts, "c"));
const failure = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error,
  );

for (const kind of SERVERS) {
  describeWith(kind.name, kind.isInstalled, () => {
    let server, url, admin;
    const listed = (query) => admin.scalars(query);
    const until = (query) => expect.poll(() => listed(query), PATIENTLY);

    async function kill(...ids) {
      for (const id of ids) await admin.execute(kind.kill(id));
      await until(kind.backends).toSatisfy((left) => !ids.some((id) => left.includes(id)));
    }

    /** An engine that must end the test with its whole pool at hand, and no transaction open on the server. */
    function engine(through = url, options?) {
      const db = engineFor(kind.dialect(through, { pool: POOL }), options);
      onTestFinished(async () => {
        const allHeld = meeting(POOL);
        await Promise.all(times(POOL, () => db.transaction((tx) => tx.all(balances).then(allHeld))));
        await until(kind.inTransaction).toEqual([]);
      });
      return db;
    }

    /** Runs `work` while another transaction has account 1 locked. */
    const whileLocked = (work) =>
      engineFor(kind.dialect(url)).transaction(async (tx) => {
        await tx.all(select(accounts).where(accounts.c.id.eq(1)).forUpdate());
        await work();
      });

    beforeAll(async () => {
      server = await kind.start();
      url = await createBankDatabase(kind.dialect, server.url);
      admin = createEngine(kind.dialect(url, { pool: false }));
    });
    afterAll(() => server?.stop());
    beforeEach(async () => {
      await dropTables(admin, [accounts, transfers]);
      await openBank(admin, 100);
    });

    describe("a backend that is killed", () => {
      it("while idle is replaced", async () => {
        const db = engine();
        const id = await db.scalar(kind.ownId);
        await kill(id);
        expect(await db.scalar(kind.ownId)).not.toBe(id);
      });

      it("inside a transaction fails it, even if the error is swallowed", async () => {
        const error = await failure(
          engine().transaction(async (tx) => {
            await tx.execute(credit(0));
            await kill(await tx.scalar(kind.ownId));
            await expect(tx.execute(credit(1))).rejects.toThrow(ConnectionLostError);
            await expect(tx.execute(credit(2))).rejects.toThrow(/aborted by an earlier error/);
          }),
        );
        expect(error.name).toBe("ConnectionLostError");
        await audit(admin, []);
      });

      it("inside a transaction costs a retry", async () => {
        let runs = 0;
        await new SessionFactory(engine(), { retries: 1 }).run(async (session) => {
          await transfer(session, payment);
          if (runs++ === 0) await kill(await session.scalar(kind.ownId));
        });
        expect(runs).toBe(2);
        await audit(admin, ["paid"]);
      });

      it("under a connection makes it fail until it is released", async () => {
        await using connection = await engine().connect();
        await kill(await connection.scalar(kind.ownId));
        await expect(connection.execute(credit(0))).rejects.toThrow(ConnectionLostError);
        await connection.rollback();
        expect((await failure(connection.execute(credit(0)))).name).toBe("ConnectionLostError");
      });

      it("during a flush leaves nothing written, and the session can go on", async () => {
        await using session = new Session(engine());
        const [record, account] = [new Transfer(payment), await session.get(Account, 1)];
        session.add(record);
        await session.flush();
        await whileLocked(async () => {
          account.balance += payment.amount;
          const committing = failure(session.commit());
          await until(kind.waiting).toHaveLength(1);
          await kill(...(await listed(kind.waiting)));
          expect((await committing).name).toBe("ConnectionLostError");
        });
        await audit(admin, []);

        await session.rollback();
        expect([account.balance, record.id, inspect(record).status]).toEqual([OPENING, undefined, "transient"]);
        await transfer(session, payment);
        await session.commit();
        await audit(admin, ["paid"]);
      });

      it("during a stream makes it throw, not end", async () => {
        const db = engine();
        const id = await db.scalar(kind.ownId);
        let batches = 0;
        const read = async () => {
          for await (const _ of db.stream(endless).partitions(1000)) if (batches++ === 0) await kill(id);
        };
        expect((await failure(read())).name).toBe("ConnectionLostError");
        expect(batches).toBeLessThan(1000);
      });

      it("during a write that commits by itself leaves its outcome unknown, but not during a read", async () => {
        const db = engine();
        await whileLocked(async () => {
          const writing = failure(db.execute(credit(1)));
          await until(kind.waiting).toHaveLength(1);
          await kill(...(await listed(kind.waiting)));
          expect(await writing).toBeInstanceOf(CommitUnknownError);
        });
        const cut = engine(await cuttingAt(url, "balance", "before"));
        expect((await failure(cut.all(balances))).name).toBe("ConnectionLostError");
      });

      it.runIf(kind.name === "PostgreSQL")("during COMMIT leaves the outcome unknown", async () => {
        await admin.execute(sql`
          CREATE FUNCTION die() RETURNS trigger LANGUAGE plpgsql
            AS 'BEGIN PERFORM pg_terminate_backend(pg_backend_pid()); RETURN NULL; END';
          CREATE CONSTRAINT TRIGGER die AFTER INSERT ON transfers INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION die()`);
        const running = new SessionFactory(engine()).run((session) => transfer(session, payment));
        await expect(running).rejects.toThrow(CommitUnknownError);
        await audit(admin, []);
      });
    });

    describe.each([
      ["before", []],
      ["after", ["paid"]],
    ] as const)("a connection that breaks %s the server has done the COMMIT", (when, made) => {
      it.each(["a transaction", "a session"])("gives %s an unknown outcome, which is not retried", async (way) => {
        const db = engine(await cuttingAt(url, "COMMIT", when));
        let runs = 0;
        const pay = (session) => (runs++, transfer(session, payment));
        const running =
          way === "a session"
            ? new SessionFactory(db).run(pay, { retries: 3 })
            : db.transaction((tx) => new SessionFactory(tx).run(pay), { retries: 3 });
        await expect(running).rejects.toThrow(CommitUnknownError);
        expect(runs).toBe(1);
        await audit(admin, [...made]);
      });
    });

    it.each(["stopped", "crashed"])("goes on after the server has %s and come back", async (how) => {
      const db = engine();
      const sessions = new SessionFactory(db);
      await sessions.run((session) => transfer(session, payment));
      const interrupted = sessions.run(async (session) => {
        await transfer(session, { ...payment, reference: "interrupted" });
        await Promise.all([session.flush(), db.all(balances)]);
        await server.halt(how === "crashed" ? kind.crashSignal : undefined);
        await session.all(balances);
      });
      await expect(interrupted).rejects.toThrow(ConnectionLostError);
      await expect(db.all(balances)).rejects.toThrow(ConnectionLostError);

      const patient = { retries: 1000, backoff: () => 50 };
      await Promise.all([
        sessions.run((session) => transfer(session, { ...payment, reference: "later" }), patient),
        server.start(),
      ]);
      await audit(db, ["paid", "later"]);
    });

    it("says when the pool is exhausted, and has all of it again afterwards", async () => {
      const db = engine(url, { acquireTimeout: 2000 });
      const held = await Promise.all(times(POOL, () => db.connect()));
      const errors = await Promise.all(times(5, () => failure(db.execute(credit(0)))));
      for (const connection of held) await connection.release();
      for (const error of errors)
        expect([error.name, error.message]).toEqual(["TimeoutError", expect.stringMatching(/pool is exhausted/)]);
      await audit(admin, []);
    });

    it.each(["timeout", "signal"])("stops a statement on the server at a %s", async (option) => {
      const db = engine();
      await whileLocked(async () => {
        const controller = new AbortController();
        const error = failure(db.execute(credit(1), option === "signal" ? controller : { timeout: 2000 }));
        await until(kind.waiting).toHaveLength(1);
        controller.abort(new RangeError("gone"));
        expect(await error).toBeInstanceOf(option === "signal" ? RangeError : TimeoutError);
        await until(kind.waiting).toEqual([]);
      });
      await audit(admin, []);
    });

    it("gives up on a connection that has gone silent, and says if a write is then in doubt", async () => {
      const [reader, writer] = [
        engine(await cuttingAt(url, "balance", "never")),
        engine(await cuttingAt(url, "balance", "never")),
      ];
      await Promise.all([reader, writer].map((db) => db.all(kind.ownId)));
      const errors = await Promise.all([
        failure(reader.all(balances, { timeout: 500 })),
        failure(writer.execute(credit(0), { timeout: 500 })),
      ]);
      expect(errors.map(({ name }) => name)).toEqual(["TimeoutError", "CommitUnknownError"]);
    });

    it("counts a session's wait for a connection, and its flush, in a timeout", async () => {
      const db = engine();
      await using session = new Session(db);
      const held = await Promise.all(times(POOL, () => db.connect()));
      const waiting = await failure(session.execute(credit(0), { timeout: 100 }));
      for (const connection of held) await connection.release();
      expect(waiting.message).toMatch(/timeout of 100 ms/);

      (await session.get(Account, 1)).balance = 0;
      await whileLocked(() => expect(session.all(balances, { timeout: 300 })).rejects.toThrow(/timeout of 300 ms/));
      await audit(admin, []);
    });

    it("gets its connection back from a half-read stream when its session closes", async () => {
      const session = new Session(engine());
      const stream = session.stream(endless).partitions(10)[Symbol.asyncIterator]();
      await stream.next();
      await session.close();
      await until(kind.inTransaction).toEqual([]);
      await expect(stream.next()).rejects.toThrow(/session is closed/);
    });

    it("does not take a transaction for alive that a lock's timeout has rolled back", async () => {
      const impatient =
        kind.name === "MariaDB" ? sql`SET innodb_lock_wait_timeout = 0` : sql`SET LOCAL lock_timeout = 1`;
      const running = () =>
        engine().transaction(async (tx) => {
          await tx.execute(impatient);
          await tx.execute(credit(0));
          await expect(tx.execute(credit(1))).rejects.toThrow(TimeoutError);
          await tx.execute(credit(2));
        });
      await whileLocked(() => expect(running()).rejects.toThrow(/aborted by an earlier error/));
      await audit(admin, []);
    });

    it("gets its connections back from streams that are left midway", async () => {
      const db = engine();
      await using session = new Session(db);
      for (const executor of [db, session, db]) for await (const _ of executor.stream(endless)) break;
      const throwing = async () => {
        for await (const _ of db.stream(endless)) throw new Error("enough");
      };
      await expect(throwing()).rejects.toThrow("enough");
      await db.transaction(async (tx) => {
        await tx.execute(credit(0));
        await tx.stream(endless)[Symbol.asyncIterator]().next();
      });
      expect((await db.scalars(balances))[0]).toBe(OPENING + 1);
    });

    it("gets its connection back from a stream that nobody reads any more, at its signal or timeout", async () => {
      const db = engine();
      const controller = new AbortController();
      const streams = [controller, { timeout: 1000 }].map((options) =>
        db.stream(endless, options)[Symbol.asyncIterator](),
      );
      for (const stream of streams) await stream.next();
      controller.abort(new RangeError("gone"));
      const bothHeld = meeting(POOL);
      await Promise.all(times(POOL, () => db.transaction(bothHeld)));
      const rest = async (stream) => {
        while (!(await stream.next()).done);
      };
      await expect(rest(streams[0])).rejects.toThrow(RangeError);
      await expect(rest(streams[1])).rejects.toThrow(TimeoutError);
    });

    it("gets its connection back from a stream that was dropped, and not from one that is kept", async () => {
      const db = engine();
      const begin = async () => {
        const stream = db.stream(endless).partitions(10)[Symbol.asyncIterator]();
        await stream.next();
        return stream;
      };
      const kept = await begin();
      await begin().then(() => undefined);
      const collecting = setInterval(globalThis.gc, 100);
      await db.all(balances).finally(() => clearInterval(collecting));
      expect((await kept.next()).value).toHaveLength(10);
      await kept.return();
    });
  });
}

it("SQLite says what is wrong when the engine is used inside its own transaction", async () => {
  const db = engineFor(sqlite(), { acquireTimeout: 200 });
  await openBank(db, 2);
  const running = db.transaction(async (tx) => {
    await tx.execute(credit(0));
    await db.execute(credit(1));
  });
  await expect(running).rejects.toThrow(/use tx rather than the engine/);
  await audit(db, []);
});
