import { createEngine, cte, deleteFrom, exists, insert, select, sql, boolean, subquery, update } from "aludel";
import { migrations } from "aludel/migrate";
import { mariadb } from "aludel/mysql";
import { many, mapped, Session } from "aludel/orm";
import { postgres } from "aludel/postgres";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { createBlog, posts, users } from "../support/blog.ts";
import { hasPostgres, startPostgres } from "../support/servers.ts";
import { times } from "./bank.ts";
import { startReplica } from "./cluster-servers.ts";
import { describeWith, engineFor, PATIENTLY, urlOn } from "./own-servers.ts";

class User extends mapped(users, { posts: () => many(Post, { cascade: { delete: true } }) }) {}
class Post extends mapped(posts) {}

const onReplica = sql`pg_is_in_recovery()`.as(boolean());
const where = select({ onReplica });
const named = (name: string) => select(User).where(User.c.name.eq(name));

describeWith("PostgreSQL", hasPostgres(), () => {
  let primary;
  const replicas = [];
  const engine = () => engineFor(postgres(primary.url), { replicas: replicas.map(({ url }) => postgres(url)) });

  /** Keeps the replicas at their present state until the end of the test. */
  async function lag() {
    const written = await engineFor(postgres(primary.url)).scalar(sql`SELECT pg_current_wal_lsn()`);
    for (const { url } of replicas) {
      const db = engineFor(postgres(url));
      await expect
        .poll(() => db.scalar(sql`SELECT pg_last_wal_replay_lsn() >= ${written}::pg_lsn`), PATIENTLY)
        .toBe(true);
      await db.execute(sql`SELECT pg_wal_replay_pause()`);
      await expect.poll(() => db.scalar(sql`SELECT pg_get_wal_replay_pause_state()`), PATIENTLY).toBe("paused");
      onTestFinished(() => db.execute(sql`SELECT pg_wal_replay_resume()`));
    }
  }

  beforeAll(async () => {
    primary = await startPostgres();
    await using db = createEngine(postgres(primary.url));
    await createBlog(db);
    for (let i = 0; i < 2; i++) replicas.push(await startReplica(primary));
  });
  afterAll(() => Promise.all([primary, ...replicas].map((server) => server?.stop())));

  const serverPort = select({ port: sql`inet_server_port()` });
  async function portsOf(db) {
    const ports = [];
    for (let i = 0; i < 4; i++) ports.push(await db.scalar(serverPort));
    return ports;
  }

  it("sends plain reads and streams to the replicas in turn", async () => {
    const db = engine();
    const [first, second] = replicas.map(({ port }) => port);
    expect(await portsOf(db)).toEqual([first, second, first, second]);
    const streamed = [];
    for await (const row of db.inSchema("public").stream(where)) streamed.push(row);
    expect(streamed).toEqual([{ onReplica: true }]);
  });

  it("sends writes, locks, SQL text, transactions and connections to the primary", async () => {
    const db = engine();
    const ann = select(users).where(users.c.id.eq(1));
    const touch = update(users).set({ active: true }).where(users.c.id.eq(1)).returning({ onReplica });
    await using connection = await db.connect();
    expect([
      await db.scalar(touch),
      await db.scalar(where.from(cte(touch, "touched"))),
      await db.scalar(where.from(users).limit(1).forUpdate()),
      await db.scalar(where.from(subquery(ann.forShare(), "locked"))),
      await db.scalar(where.where(exists(ann.forUpdate()))),
      await db.scalar(sql`SELECT pg_is_in_recovery()`),
      await db.transaction((tx) => tx.scalar(where), { readOnly: true }),
      await connection.scalar(where),
      await db.primary.scalar(where),
      await db.primary.inSchema("public").scalar(where),
    ]).toEqual(times(10, () => false));
  });

  it("lets a session read its own writes, which others do not see yet", async () => {
    const db = engine();
    await lag();
    await using session = new Session(db);
    expect(await session.scalar(where)).toBe(true);
    session.add(new User({ id: 10, name: "New" }));
    await session.commit();
    expect((await session.all(named("New"))).map(({ id }) => id)).toEqual([10]);
    await using other = new Session(db);
    expect(await other.all(named("New"))).toEqual([]);

    await other.execute(deleteFrom(users).where(users.c.id.eq(10)));
    await other.commit();
    expect(await other.scalar(where)).toBe(false);
  });

  it("asks the primary what a delete cascades to", async () => {
    const db = engine();
    await lag();
    await db.execute(insert(posts).values({ id: 10, userId: 3, title: "Late", postedAt: new Date(0) }));
    await using session = new Session(db);
    session.delete(await session.one(named("Cy")));
    await session.commit();
    expect(await db.primary.all(select(posts).where(posts.c.id.eq(10)))).toEqual([]);
  });

  it("migrates by the primary's history", async () => {
    const folder = mkdtempSync(join(tmpdir(), "aludel-replicas-"));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    writeFileSync(join(folder, "20260101000000_extra.sql"), "CREATE TABLE extra (id integer);");
    await lag();
    const project = migrations(engine(), folder);
    await project.up();
    expect((await project.status()).map(({ state }) => state)).toEqual(["applied"]);
  });

  it("passes over a replica that is silent", async () => {
    const sockets = [];
    const silent = createServer((socket) => sockets.push(socket)).listen(0, "127.0.0.1");
    await once(silent, "listening");
    const replica = postgres(urlOn(primary.url, { port: silent.address().port }));
    const db = engineFor(postgres(primary.url), { replicas: [replica], acquireTimeout: 1500 });
    onTestFinished(() => void (silent.close(), sockets.forEach((socket) => socket.destroy())));
    expect([await portsOf(db), sockets.length]).toEqual([times(4, () => primary.port), 1]);
  });

  it("does not fail over because a server has too many connections", async () => {
    await engineFor(postgres(primary.url)).execute(sql`CREATE ROLE limited LOGIN CONNECTION LIMIT 1`);
    const db = engineFor(postgres(urlOn(primary.url, { username: "limited" })), {
      failover: [postgres(replicas[0].url)],
    });
    await db.transaction(() =>
      expect(db.all(serverPort)).rejects.toMatchObject({ name: "DatabaseError", code: "53300" }),
    );
    expect(await db.scalar(serverPort)).toBe(primary.port);
  });

  it("passes over a replica that has stopped, then uses the primary, and comes back", async () => {
    const db = engine();
    await portsOf(db);
    await replicas[0].halt();
    expect(await portsOf(db)).toEqual(times(4, () => replicas[1].port));
    await replicas[1].halt();
    expect(await portsOf(db)).toEqual(times(4, () => primary.port));
    await replicas[0].start();
    await expect.poll(() => db.scalar(serverPort), PATIENTLY).toBe(replicas[0].port);
  });
});

it("refuses other servers that are not dialects of the engine's kind", () => {
  expect(() => createEngine(postgres(), { replicas: [mariadb()] })).toThrow(/is for PostgreSQL.*replicas has MariaDB/);
  expect(() => createEngine(postgres(), { failover: ["postgres://"] })).toThrow(/option failover takes a dialect/);
  expect(() => createEngine(postgres(), { replicas: postgres() })).toThrow(/takes an array/);
});
