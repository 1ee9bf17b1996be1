import { once } from "node:events";
import { createServer } from "node:net";
import { inspect } from "node:util";
import {
  bigint,
  bytes,
  ConnectionLostError,
  createEngine,
  date,
  decimal,
  insert,
  integer,
  json,
  literal,
  nested,
  now,
  select,
  sql,
  table,
  text,
  timestamp,
  UsageError,
} from "aludel";
import { mariadb } from "aludel/mysql";
import { postgres } from "aludel/postgres";
import { sqlite } from "aludel/sqlite";
import { dialectFor } from "aludel/url";
import Database from "better-sqlite3";
import mysql2 from "mysql2/promise";
import pg from "pg";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { eachDatabase } from "../support/databases.ts";

const ledger = table("ledger", {
  id: integer().primaryKey(),
  big: bigint(),
  amount: decimal(10, 2),
  day: date(),
  at: timestamp(),
  doc: json(),
  note: text(),
});
const entry = {
  id: 1,
  big: 9007199254740993n,
  amount: "2.30",
  day: "2000-01-01",
  at: new Date("2024-03-10T02:30:00.001Z"),
  doc: '{"a":1}',
  note: ":é😀\\",
};

function engineFor(dialect) {
  const db = createEngine(dialect);
  onTestFinished(() => db.close());
  return db;
}

async function expectEntry(db) {
  expect(await db.all(select(ledger).where(ledger.c.at.eq(entry.at)))).toStrictEqual([entry]);
  expect(await db.scalar(select({ rows: nested(select(ledger)) }))).toStrictEqual([entry]);
  for await (const row of db.stream(select(ledger))) expect(row).toStrictEqual(entry);
  expect(await db.scalar(sql`SELECT big FROM ledger`.rows({ big: bigint() }))).toBe(entry.big);
}

/** Writes through an engine on the user's own pool, and checks what both it and another engine read. */
async function useBorrowed(t, dialect) {
  await t.create(ledger);
  const db = createEngine(dialect);
  await db.execute(insert(ledger).values(entry));
  await expectEntry(t.db);
  await expectEntry(db);
  await db.close();
}

eachDatabase(
  (t) => {
    it("opens a file as its options say", async () => {
      await t.create(ledger);
      await expect(t.engine({}, { readOnly: true }).execute(insert(ledger).values(entry))).rejects.toThrow(/readonly/);
      const impatient = t.engine({}, { lockTimeout: 7 });
      expect(await impatient.scalar(sql`PRAGMA busy_timeout`)).toBe(7);
      await expect(t.db.transaction(() => impatient.transaction(() => 1))).rejects.toMatchObject({
        name: "TimeoutError",
      });
    });

    it("uses a Database of the user's, and leaves it open", async () => {
      const database = new Database(t.url.slice("sqlite:".length)).defaultSafeIntegers();
      await useBorrowed(t, sqlite(database));
      expect(database.prepare("SELECT id FROM ledger").get()).toEqual({ id: 1n });
      database.close();
    });
  },
  ["sqlite"],
);

eachDatabase(
  (t) => {
    it("uses a pool of the user's whatever its parsers, and leaves it as it was", async () => {
      const types = { getTypeParser: () => parseFloat };
      const pool = new pg.Pool({ connectionString: t.url, max: 1, types, options: "-c timezone=America/St_Johns" });
      onTestFinished(() => pool.end());
      await useBorrowed(t, postgres(pool));
      expect((await pool.query("SELECT amount FROM ledger")).rows).toEqual([{ amount: 2.3 }]);
    });

    it("fails rather than misreads under settings that it cannot follow", async () => {
      const escaping = engineFor(postgres({ connectionString: t.url, options: "-c bytea_output=escape" }));
      await expect(escaping.all(select({ data: literal(new Uint8Array([65]), bytes()) }))).rejects.toThrow(
        /not binary/,
      );
      await expect(engineFor(postgres({ connectionString: t.url, binary: true })).all(sql`SELECT 1`)).rejects.toThrow(
        /binary/,
      );
    });

    it("refuses another client than pg's own, and doubts a write that pg stops waiting for", async () => {
      const native = engineFor(postgres({ connectionString: t.url, Client: class {} }));
      await expect(native.all(sql`SELECT 1`)).rejects.toThrow(/not pg-native/);
      const impatient = engineFor(postgres({ connectionString: t.url, query_timeout: 100 }));
      await expect(impatient.execute(sql`SELECT pg_sleep(60)`)).rejects.toMatchObject({ name: "CommitUnknownError" });
    });

    it("does not call a procedure again that may have committed", async () => {
      const db = t.engine({}, { pool: 1 });
      await db.execute(sql`CREATE TABLE paid (n integer); CREATE PROCEDURE pay(d integer) LANGUAGE plpgsql
        AS 'BEGIN INSERT INTO paid VALUES (d); COMMIT; PERFORM 1 / d; END'`);
      const pay = (divisor) => db.execute(sql`CALL pay(${divisor}::integer)`);
      await pay(1);
      await expect(pay(0)).rejects.toThrow(/division by zero/);
      expect(await db.scalars(sql`SELECT n FROM paid ORDER BY n`)).toEqual([0, 1]);
    });

    it("says what to do when the schema changes under a transaction", async () => {
      const db = t.engine({}, { pool: 1 });
      await t.create(ledger);
      await db.all(select(ledger));
      await t.db.execute(sql`ALTER TABLE ledger ALTER id TYPE bigint`);
      const read = () => db.transaction((tx) => tx.all(select(ledger)));
      await expect(read()).rejects.toThrow(/run the transaction again/);
      expect(await read()).toEqual([]);
      await t.db.execute(sql`ALTER TABLE ledger ALTER id TYPE integer`);
      expect(await db.transaction((tx) => tx.all(select(ledger)), { retries: 1 })).toEqual([]);
    });
  },
  ["postgres"],
);

eachDatabase(
  (t) => {
    it.each([
      { decimalNumbers: true, timezone: "-08:00", nestTables: true, namedPlaceholders: true },
      { typeCast: (_field, next) => (next(), "spoilt") },
      { typeCast: false },
    ])("uses a pool of the user's with %o", async (settings) => {
      const pool = mysql2.createPool({ uri: t.url, ...settings });
      onTestFinished(() => pool.end());
      await useBorrowed(t, mariadb(pool));
    });

    it("leaves the session of the user's pool as it was", async () => {
      const pool = mysql2.createPool({ uri: t.url, connectionLimit: 1, disableEval: true });
      onTestFinished(() => pool.end());
      await pool.query("SET time_zone = '-03:30', sql_mode = 'NO_BACKSLASH_ESCAPES', autocommit = 0");
      const session = async () =>
        (
          await pool.query(
            "SELECT @@time_zone, @@sql_mode, @@autocommit, @@group_concat_max_len, @@max_recursive_iterations",
          )
        )[0];
      const before = await session();
      await useBorrowed(t, mariadb(pool));
      expect(await session()).toEqual(before);
    });

    it("refuses a charset that would lose characters", async () => {
      for (const charset of ["latin1", "UTF8_GENERAL_CI"]) {
        await expect(engineFor(mariadb({ uri: t.url, charset })).all(sql`SELECT 1`)).rejects.toThrow(/utf8mb4/);
      }
      expect(await engineFor(mariadb({ uri: t.url, charset: "utf8mb4" })).scalar(select({ face: "😀" }))).toBe("😀");
    });
  },
  ["mariadb"],
);

const PASSWORD = "s3cr3t-word";

async function failureOf(work) {
  const error = await (async () => work())().then(
    () => expect.fail("Nothing failed"),
    (thrown) => thrown,
  );
  expect(inspect(error, { depth: null, showHidden: true })).not.toContain(PASSWORD);
  return error;
}

eachDatabase(
  (t) => {
    const urlWith = (parts) => Object.assign(new URL(t.url), { password: PASSWORD }, parts).href;

    it("is found by its URL", async () => {
      const db = engineFor(dialectFor(t.url));
      expect(db.dialect.name).toBe(t.db.dialect.name);
      expect(await db.scalar(select({ yes: true }))).toBe(true);
    });

    t.needs("server")("keeps the password out of errors", async () => {
      const rude = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
      await once(rude, "listening");
      onTestFinished(() => void rude.close());
      const use = (url) => failureOf(() => engineFor(dialectFor(url)).all(sql`SELECT 1`));
      expect(await use(urlWith({ hostname: "127.0.0.1", port: rude.address().port }))).toBeInstanceOf(
        ConnectionLostError,
      );
      expect((await use(urlWith({ username: "nobody_at_all" }))).name).toBe("DatabaseError");
      expect(await use(urlWith({}).replace(PASSWORD, `${PASSWORD}/#`))).toBeInstanceOf(UsageError);
      expect(await use(urlWith({}).replace(/^\w+/, "oracle"))).toBeInstanceOf(UsageError);
      expect(inspect(engineFor(dialectFor(urlWith({}))), { depth: null })).not.toContain(PASSWORD);
    });

    it("gives the same results in any time zone of the process", async () => {
      onTestFinished(() => void vi.unstubAllEnvs());
      await t.create(ledger);
      vi.stubEnv("TZ", "America/New_York");
      expect(new Date(0).getTimezoneOffset()).toBe(300);
      await t.db.execute(insert(ledger).values(entry));
      for (const zone of ["America/New_York", "Pacific/Kiritimati"]) {
        vi.stubEnv("TZ", zone);
        await expectEntry(t.engine());
        expect(await t.db.scalar(sql`SELECT id FROM ledger WHERE at = ${entry.at}`)).toBe(1);
        expect(Math.abs((await t.db.scalar(select({ now: now() }))) - Date.now())).toBeLessThan(600_000);
      }
    });

    it("runs a cached statement after its table has changed", async () => {
      const db = t.engine({}, t.has("server") ? { pool: 1 } : undefined);
      const notes = table("notes", { id: integer(), body: text() });
      const typed = select(notes).where(notes.c.id.gt(0));
      const raw = sql`SELECT * FROM notes WHERE id > ${0}`;
      await t.create(notes);
      expect([await db.all(typed), await db.all(raw)]).toEqual([[], []]);
      await t.db.execute(sql`DROP TABLE notes`);
      await t.db.execute(sql`CREATE TABLE notes (extra smallint, body varchar(9), id smallint)`);
      await t.db.execute(sql`INSERT INTO notes VALUES (7, 'new', 1)`);
      expect(await db.all(typed)).toEqual([{ id: 1, body: "new" }]);
      expect(await db.all(raw)).toEqual([{ extra: 7, id: 1, body: "new" }]);
    });
  },
  ["sqlite", "postgres", "mariadb", "mysql"],
);

describe("dialectFor()", () => {
  it.each([
    ["sqlite::memory:", "SQLite"],
    ["postgresql://app@db/app", "PostgreSQL"],
    ["MYSQL://db/app", "MySQL"],
  ])("knows %s", (url, name) => {
    expect(dialectFor(url).name).toBe(name);
  });

  it.each([undefined, "", "app.db", "sqlite:", "constructor:x"])("refuses %j", (url) => {
    expect(() => dialectFor(url)).toThrow(UsageError);
  });
});
