import { createEngine, createTables, insert, integer, select, sql, table, TimeoutError } from "aludel";
import { migrations } from "aludel/migrate";
import { SessionFactory } from "aludel/orm";
import { postgres } from "aludel/postgres";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { meeting } from "../support/meeting.ts";
import { hasPostgres, startPostgres } from "../support/servers.ts";
import { accounts, audit, balances, numbered, openBank, times, transfer } from "./bank.ts";
import { hasPgBouncer, startPgBouncer } from "./cluster-servers.ts";
import { createBankDatabase, describeWith, engineFor, urlOn } from "./own-servers.ts";

const BACKENDS = 3;

describeWith("PgBouncer", hasPostgres() && hasPgBouncer(), () => {
  let server, bouncer, direct, url;
  const engine = () => engineFor(postgres(url, { prepare: false, pool: 12 }));

  beforeAll(async () => {
    server = await startPostgres(["deadlock_timeout=50ms"]);
    bouncer = await startPgBouncer(server, BACKENDS);
    direct = await createBankDatabase(postgres, server.url);
    url = urlOn(direct, { port: bouncer.port });
    await using db = createEngine(postgres(url, { prepare: false }));
    await openBank(db, 50);
    const allOpen = meeting(BACKENDS);
    await Promise.all(times(BACKENDS, () => db.transaction(allOpen)));
  });
  afterAll(() => Promise.all([bouncer?.stop(), server?.stop()]));

  it("really moves one client between backends", async () => {
    const db = engineFor(postgres(url, { prepare: false, pool: 1 }));
    const pids = new Set();
    for (let i = 0; i < 9; i++) pids.add(await db.scalar(sql`SELECT pg_backend_pid()`));
    expect(pids.size).toBe(BACKENDS);
  });

  it("runs sessions and streams from more clients than there are backends", async () => {
    const db = engine();
    const sessions = new SessionFactory(db, { retries: 20 });
    const all = times(200, (i) => numbered(i, 50));
    async function streamed() {
      let rows = 0;
      for await (const batch of db.stream(balances).partitions(7)) rows += batch.length;
      return rows;
    }
    const [counts] = await Promise.all([
      Promise.all(times(10, streamed)),
      ...all.map((values) => sessions.run((session) => transfer(session, values))),
    ]);
    expect(counts).toEqual(times(10, () => 50));
    await audit(
      db,
      all.map(({ reference }) => reference),
    );
  });

  it("lets no setting or schema reach another client", async () => {
    const db = engine();
    for (const id of [0, 1]) {
      await createTables(db.inSchema(`tenant${id}`), [accounts]);
      await db.inSchema(`tenant${id}`).execute(insert(accounts).values({ id, balance: id }));
    }
    const setting = sql`SELECT coalesce(current_setting('app.tenant', true), '')`;
    const visit = async (i) => [
      await db.transaction((tx) => tx.scalar(setting), { settings: { "app.tenant": i } }),
      await db.scalar(setting),
      await db.inSchema(`tenant${i % 2}`).scalar(balances),
    ];
    expect(await Promise.all(times(40, visit))).toEqual(times(40, (i) => [`${i}`, "", i % 2]));
  });

  it("cancels on the server", async () => {
    const db = engine();
    await expect(db.all(sql`SELECT pg_sleep(600)`, { timeout: 500 })).rejects.toThrow(TimeoutError);
    expect(await db.all(sql`SELECT pid FROM pg_stat_activity WHERE wait_event = 'PgSleep'`)).toEqual([]);
  });

  it("applies a migration once, and leaves no lock behind", async () => {
    const folder = mkdtempSync(join(tmpdir(), "aludel-pgbouncer-"));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const notes = table("notes", { id: integer() });
    await migrations(engine(), folder).generate([notes], { include: ["notes"] });
    const runs = await Promise.all(times(3, () => migrations(engine(), folder).up()));
    expect(runs.flat()).toHaveLength(1);
    expect(await engine().all(select(notes))).toEqual([]);
    expect(await engine().all(sql`SELECT pid FROM pg_locks WHERE locktype = 'advisory'`)).toEqual([]);
  });

  it("says what to change when statements are prepared", async () => {
    const db = engineFor(postgres(url, { pool: 1 }));
    const repeat = async () => {
      for (let i = 0; i < 9; i++) await db.transaction((tx) => tx.all(balances));
    };
    await expect(repeat()).rejects.toThrow(/pass \{ prepare: false \}/);
  });
});
