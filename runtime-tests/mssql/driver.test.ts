// The adapter on the real tedious client, against a scripted peer.
import { setTimeout as sleep } from "node:timers/promises";
import { inspect } from "node:util";
import {
  CommitUnknownError,
  ConnectionLostError,
  createEngine,
  DeadlockError,
  deleteFrom,
  integer,
  select,
  sql,
  table,
} from "aludel";
import { mssql } from "aludel/mssql";
import { dialectFor } from "aludel/url";
import { Pool } from "tarn";
import { Connection } from "tedious";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { syntaxErrors } from "../support/t-sql-grammar.ts";
import { PASSWORD, startPeer } from "./tds-peer.ts";
import { affected, columns, error, result, ROLLED_BACK, row, TYPES } from "./tds-tokens.ts";

const notes = table("notes", { id: integer() });
const [all, clear] = [select(notes), deleteFrom(notes).allRows()];
const [SELECT, DELETE] = ["SELECT [notes].[id] FROM [notes]", "SET NOCOUNT OFF; DELETE FROM [notes]"];
const [BEGIN, COMMIT, ROLLBACK] = [
  "BEGIN TRANSACTION",
  "COMMIT TRANSACTION",
  "IF @@TRANCOUNT > 0 ROLLBACK TRANSACTION",
];
const ids = (...values: number[]) => result({ id: TYPES.int }, ...values.map((id) => [id]));

/** A script that answers DELETE in its own way, and SELECT with one row. */
const onDelete = (answer) => (request) => ({ [DELETE]: answer, [SELECT]: () => ids(1) })[request.sql]?.(request);

const failure = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (reason) => reason,
  );

const settings = ({ port }, options = {}) => ({
  server: "127.0.0.1",
  authentication: { type: "default", options: { userName: "ann", password: PASSWORD } },
  options: { port, encrypt: false, ...options },
});

describe("connecting", () => {
  it("logs in with what the URL says, and sends only the statement", async () => {
    const peer = await startPeer(() => ids(1, 2));
    await using db = createEngine(dialectFor(`${peer.url}&appName=till`));
    expect(await db.scalars(all)).toEqual([1, 2]);
    expect(peer.logins).toEqual([{ user: "ann", password: PASSWORD, database: "shop", application: "till" }]);
    expect(peer.sql()).toEqual([SELECT]);
  });

  it("overrules settings that would change values", async () => {
    const peer = await startPeer(() => ids(1));
    await using db = createEngine(mssql(settings(peer, { useColumnNames: true })));
    expect(await db.all(all)).toEqual([{ id: 1 }]);
  });

  it("reports a refused login without the password, and not as worth another try", async () => {
    const peer = await startPeer();
    await using db = createEngine(mssql(peer.url.replace(/ann:.*@/, "ann:hunter2@")));
    const refusal = await failure(db.all(all));
    expect(refusal).toMatchObject({ name: "DatabaseError", message: "Login failed for user 'ann'." });
    expect(inspect(refusal, { depth: 9, showHidden: true })).not.toContain("hunter2");
  });

  it.each([
    [(url) => `${url}&hunter2=1`, /unknown option. Those for SQL Server are encrypt, /],
    [(url) => `${url}&connectTimeout=soon`, /connectTimeout cannot be 'soon'/],
    [(url) => url.replace(/ann:.*@/, "ann:hunter2%@"), /% in it must be written as %25/],
    [(url) => url.replace("mssql:", "mysql:"), /looks like mssql:/],
    [() => ({}), /takes a URL, the settings/],
  ])("says what is wrong with a source: %#", async (source, message) => {
    const refusal = await failure(createEngine(mssql(source((await startPeer()).url))).all(all));
    expect(refusal).toMatchObject({ name: "UsageError", message: expect.stringMatching(message) });
    expect(inspect(refusal)).not.toContain("hunter2");
  });
});

describe("the pool", () => {
  it("runs many statements on few connections, and closes them", async () => {
    const peer = await startPeer(() => sleep(5, ids(1)));
    const db = peer.engine({ pool: 3 });
    expect(await Promise.all(Array.from({ length: 20 }, () => db.scalar(all)))).toEqual(Array(20).fill(1));
    expect(peer.logins).toHaveLength(3);
    await db.close();
    await vi.waitFor(() => expect(peer.openConnections()).toBe(0));
  });

  it("can be done without", async () => {
    const peer = await startPeer();
    const db = peer.engine({ pool: false });
    await db.execute(clear);
    await db.execute(clear);
    expect(peer.logins).toHaveLength(2);
    await vi.waitFor(() => expect(peer.openConnections()).toBe(0));
  });

  it("does not hand on a transaction that SQL text left open", async () => {
    const peer = await startPeer();
    const db = peer.engine({ pool: 1 });
    await expect(db.execute(sql`BEGIN TRANSACTION`)).rejects.toThrow(/left a transaction open/);
    await db.execute(clear);
    expect(peer.requests.at(-1)).toMatchObject({ sql: DELETE, inTransaction: false });
  });

  it("can be the user's, which stays open, unless its connections would change values", async () => {
    const peer = await startPeer(() => ids(1));
    const poolWith = (options) => {
      const pool = new Pool({
        create(done) {
          const connection = new Connection(settings(peer, options));
          connection.connect((reason) => done(reason ?? null, connection));
        },
        destroy: (connection) => connection.close(),
        min: 0,
        max: 1,
      });
      onTestFinished(async () => void (await pool.destroy()));
      return pool;
    };
    const [usual, local] = [poolWith({}), poolWith({ useUTC: false })];
    const db = createEngine(mssql(usual));
    expect(await db.scalar(all)).toBe(1);
    await db.close();
    await expect(createEngine(mssql(local)).all(all)).rejects.toThrow(/must have the option useUTC: true/);
    expect([usual.numFree(), local.numFree()]).toEqual([1, 1]);
  });
});

describe("a transaction", () => {
  it("is controlled by batches, with savepoints, and puts the isolation level back", async () => {
    const peer = await startPeer();
    const work = async (tx) => {
      await tx.transaction((inner) => inner.execute(clear));
      await failure(tx.transaction(() => Promise.reject(new Error("undo"))));
    };
    await peer.engine().transaction(work, { isolation: "serializable" });
    expect(peer.requests.map(({ sql, isBatch, inTransaction }) => [sql, isBatch, inTransaction])).toEqual([
      [`SET TRANSACTION ISOLATION LEVEL SERIALIZABLE; ${BEGIN}`, true, false],
      ["SAVE TRANSACTION aludel_1", true, true],
      [DELETE, false, true],
      ["SAVE TRANSACTION aludel_1", true, true],
      ["ROLLBACK TRANSACTION aludel_1", true, true],
      [COMMIT, true, true],
      ["SET TRANSACTION ISOLATION LEVEL READ COMMITTED", true, false],
    ]);
  });

  it("puts its settings in the session's context, and takes them out", async () => {
    const peer = await startPeer();
    await peer.engine().transaction(() => undefined, { settings: { tenant: 7 } });
    const [, set, commit, unset] = peer.requests;
    expect([set, unset].map(({ sql }) => [sql, syntaxErrors(sql)])).toEqual(
      ["@p2", "NULL"].map((value) => [
        `DECLARE @key sysname = @p1, @value nvarchar(4000) = ${value}; EXEC sp_set_session_context @key, @value`,
        [],
      ]),
    );
    expect([set.inTransaction, commit.sql]).toEqual([true, COMMIT]);
    expect(set.values).toEqual(["tenant", "7"]);
  });

  it("goes back to the level that the connection was given", async () => {
    const peer = await startPeer();
    await using db = createEngine(mssql(settings(peer, { connectionIsolationLevel: 5 })));
    await db.transaction(() => undefined, { isolation: "serializable" });
    expect(peer.sql().at(-1)).toBe("SET TRANSACTION ISOLATION LEVEL SNAPSHOT");
  });

  it("is refused as read-only, which nothing would enforce", async () => {
    const peer = await startPeer();
    await expect(peer.engine().transaction(() => 1, { readOnly: true })).rejects.toThrow(/no read-only transactions/);
    expect(peer.sql()).toEqual([]);
  });

  const carryOn = async (tx) => {
    await failure(tx.execute(clear));
    return await tx.scalar(all);
  };

  it("outlives an error that undid one statement", async () => {
    const peer = await startPeer(onDelete(() => [error(547, "No.")]));
    expect(await peer.engine().transaction(carryOn)).toBe(1);
    expect(peer.sql()).toEqual([BEGIN, DELETE, SELECT, COMMIT]);
  });

  it("runs nothing more once the server has rolled it back", async () => {
    const peer = await startPeer(onDelete(() => [error(1205, "Deadlock victim.", 13), ROLLED_BACK]));
    await expect(peer.engine().transaction(carryOn)).rejects.toThrow(DeadlockError);
    expect(peer.sql()).toEqual([BEGIN, DELETE, ROLLBACK]);
  });
});

describe("an error", () => {
  const duplicate = "The duplicate key value is (hunter2, (1)).";
  const conflict = (kind: string, name: string) =>
    `The DELETE statement conflicted with the ${kind} constraint "${name}". The conflict occurred in database "shop", table "dbo.notes", column 'id'.`;

  it.each([
    [
      2627,
      `Violation of UNIQUE KEY constraint 'it's'. Cannot insert duplicate key in object 'dbo.notes'. ${duplicate}`,
      { name: "UniqueViolationError", constraint: "it's" },
    ],
    [
      2601,
      `Cannot insert duplicate key row in object 'dbo.notes' with unique index 'live'. ${duplicate}`,
      { name: "UniqueViolationError", constraint: "live" },
    ],
    [547, conflict("REFERENCE", "CHECK me"), { name: "ForeignKeyViolationError", constraint: "CHECK me" }],
    [547, conflict("FOREIGN KEY SAME TABLE", "up"), { name: "ForeignKeyViolationError", constraint: "up" }],
    [547, conflict("CHECK", "known row"), { name: "CheckViolationError", constraint: "known row" }],
    [
      515,
      "Cannot insert the value NULL into column 'id', table 'shop.dbo.notes'; column does not allow nulls. INSERT fails.",
      { name: "NotNullViolationError", column: "id" },
    ],
    [3960, "Snapshot isolation transaction aborted due to update conflict.", { name: "SerializationError" }],
    [
      8729,
      "ORDER BY list of RANGE window frame has total size of 1020 bytes. Largest size supported is 900 bytes.",
      { name: "DatabaseError", message: expect.stringContaining("Give the window a frame of rows") },
    ],
    [1222, "Lock request time out period exceeded.", { name: "TimeoutError" }],
    [245, "Conversion failed when converting the nvarchar value 'hunter2' to data type int.", { name: "DataError" }],
    [
      2628,
      "String or binary data would be truncated in table 'shop.dbo.notes', column 'id'. Truncated value: 'hunter2'.",
      { name: "DataError" },
    ],
  ])("%i has a portable class and no value of a row", async (number, message, expected) => {
    const peer = await startPeer(() => [error(number, message), error(1750, "See previous errors.")]);
    const reason = await failure(peer.engine().execute(clear));
    expect(reason).toMatchObject({ ...expected, code: String(number), sql: "DELETE FROM [notes]" });
    expect(inspect(reason, { depth: 9, showHidden: true })).not.toContain("hunter2");
  });
});

describe("cancelling", () => {
  const stuck = onDelete(({ cancelled }) => cancelled.then(() => []));

  it("sends an attention for a timeout or a signal, and keeps the connection and its transaction", async () => {
    const stop = new AbortController();
    const peer = await startPeer((request) => {
      if (peer.attentions === 1) stop.abort(new Error("mine"));
      return stuck(request);
    });
    await peer.engine().transaction(async (tx) => {
      await expect(tx.execute(clear, { timeout: 500 })).rejects.toThrow(/timeout of 500 ms/);
      await expect(tx.execute(clear, { signal: stop.signal })).rejects.toThrow("mine");
      expect(await tx.scalar(all)).toBe(1);
    });
    expect([peer.attentions, peer.logins.length, peer.sql().at(-1)]).toEqual([2, 1, COMMIT]);
  });

  it("closes a connection on which the server does not acknowledge it", async () => {
    const peer = await startPeer(onDelete(() => new Promise(() => undefined)));
    await using db = createEngine(mssql(settings(peer, { cancelTimeout: 50 }), { pool: 1 }));
    await db.all(all);
    await expect(db.execute(clear, { timeout: 200 })).rejects.toThrow(CommitUnknownError);
    expect([await db.scalar(all), peer.logins.length]).toEqual([1, 2]);
  });

  it("is a TimeoutError too when the driver's own limit does it", async () => {
    const peer = await startPeer(stuck);
    await using db = createEngine(mssql(`${peer.url}&requestTimeout=500`));
    expect(await failure(db.execute(clear))).toMatchObject({ name: "TimeoutError", code: "ETIMEOUT" });
  });
});

describe("a lost connection", () => {
  it.each([
    ["cut", ({ drop }) => void drop()],
    ["ended by a fatal error", () => [error(50000, "First."), error(9999, "Fatal.", 21)]],
  ])("fails its statement when %s, and is replaced", async (_, answer) => {
    const peer = await startPeer(onDelete(answer));
    const db = peer.engine({ pool: 1 });
    await expect(db.execute(clear)).rejects.toThrow(ConnectionLostError);
    expect([await db.scalar(all), peer.logins.length]).toEqual([1, 2]);
  });

  it("is replaced in the pool, and fails an idle transaction without crashing the process", async () => {
    const peer = await startPeer(() => undefined);
    const db = peer.engine({ pool: 1 });
    const cut = async () => {
      peer.dropAll();
      await sleep(100);
    };
    await db.execute(clear);
    await cut();
    await db.execute(clear);
    await expect(db.transaction((tx) => cut().then(() => tx.execute(clear)))).rejects.toThrow(ConnectionLostError);
    expect(peer.sql()).toEqual([DELETE, DELETE, BEGIN]);
  });

  it("leaves a commit unknown", async () => {
    const peer = await startPeer(({ sql, drop }) => void (sql === COMMIT && drop()));
    await expect(peer.engine().transaction((tx) => tx.execute(clear))).rejects.toThrow(CommitUnknownError);
  });
});

describe("a stream", () => {
  const count = (length: number) => Array.from({ length }, (_, i) => i);

  it("gives partitions, and reads ahead to let its transaction run a statement", async () => {
    const peer = await startPeer(({ sql }) => ({ [SELECT]: ids(...count(1200)), [DELETE]: [affected(3)] })[sql]);
    const seen = [];
    await peer.engine().transaction(async (tx) => {
      for await (const rows of tx.stream(all).partitions(500)) seen.push([rows, (await tx.execute(clear)).rowCount]);
    });
    expect(seen.map(([rows, deleted]) => [rows.length, deleted])).toEqual([500, 500, 200].map((size) => [size, 3]));
    expect(seen.flatMap(([rows]) => rows.map(({ id }) => id))).toEqual(count(1200));
  });

  it("holds the server back while it is not read, and cancels when it is left", async () => {
    const [types, most] = [{ id: TYPES.int, padding: TYPES.nvarchar }, 50_000];
    let sent = 0;
    function* endless() {
      yield columns(types);
      const wide = row(types, [1, "x".repeat(2000)]);
      for (; sent < most; sent++) yield wide;
    }
    const peer = await startPeer(({ sql }) => (sql === SELECT ? endless() : undefined));
    const db = peer.engine({ pool: 1 });
    for await (const rows of db.stream(all).partitions(10)) {
      expect(rows).toHaveLength(10);
      for (let before = -1; before < sent; await sleep(200)) before = sent;
      break;
    }
    // What was sent waits in the sockets' buffers, which hold some megabytes of the 200.
    expect(sent).toBeLessThan(most / 4);
    await db.execute(clear);
    expect([peer.attentions, peer.logins.length]).toEqual([1, 1]);
  });

  it("lets nothing more run if its transaction was rolled back after the rows that were read", async () => {
    const victim = [...ids(...count(20)), error(1205, "Deadlock victim.", 13), ROLLED_BACK];
    const peer = await startPeer(({ sql }) => (sql === SELECT ? victim : undefined));
    const work = async (tx) => {
      for await (const _ of tx.stream(all).partitions(10)) break;
      await tx.execute(clear);
    };
    await expect(peer.engine().transaction(work)).rejects.toThrow(ConnectionLostError);
    expect(peer.sql()).toEqual([BEGIN, SELECT]);
  });

  it.each([
    ["an error", () => [...ids(...count(25)), error(8134, "Divide by zero error encountered.")], /Divide by zero/],
    [
      "a cut",
      function* ({ drop }) {
        yield* ids(...count(5000));
        drop();
      },
      ConnectionLostError,
    ],
  ])("fails rather than ends early after %s", async (_, script, expected) => {
    const db = (await startPeer(script)).engine();
    let taken = 0;
    const read = async () => {
      for await (const rows of db.stream(all).partitions(10)) taken += rows.length;
    };
    await expect(read()).rejects.toThrow(expected);
    expect(taken % 10).toBe(0);
  });
});
