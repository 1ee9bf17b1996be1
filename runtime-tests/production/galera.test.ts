import { CommitUnknownError, createEngine, DeadlockError, dropTables, select, sql } from "aludel";
import { mariadb, mysql } from "aludel/mysql";
import { Session, SessionFactory } from "aludel/orm";
import { afterAll, beforeAll, beforeEach, expect, it, vi } from "vitest";
import { meeting } from "../support/meeting.ts";
import { hasMariadb } from "../support/servers.ts";
import { accounts, audit, numbered, openBank, times, transfer, Transfer, transfers } from "./bank.ts";
import { hasGalera, startGalera } from "./cluster-servers.ts";
import { createBankDatabase, describeWith, engineFor, PATIENTLY, urlOn } from "./own-servers.ts";

const ACCOUNTS = 20;
const variable = async (db, name: string) => Number(await db.scalar(sql`SELECT @@${sql.unsafe(name)}`));

describeWith("Galera", hasMariadb() && hasGalera(), () => {
  const nodes = [];
  const node = (i: number, dialect = mariadb) => dialect(urlOn(nodes[i].url, { pathname: "bank" }));

  beforeAll(async () => {
    await startGalera(nodes, 3);
    for (const { url } of nodes) {
      await using db = createEngine(mariadb(url));
      const state = sql`SHOW STATUS LIKE 'wsrep_local_state_comment'`;
      await vi.waitUntil(async () => (await db.one(state)).Value === "Synced", PATIENTLY);
    }
    await createBankDatabase(mariadb, nodes[2].url);
  });
  afterAll(() => Promise.all(nodes.map(async (each) => (await each.halt("SIGKILL"), each.stop()))));
  beforeEach(async () => {
    await using db = createEngine(node(2));
    await dropTables(db, [accounts, transfers]);
    await openBank(db, ACCOUNTS);
  });

  it.each([mariadb, mysql])("gives new objects their own keys, which step by three, with %o", async (dialect) => {
    const add = async (i) => {
      const db = engineFor(node(i, dialect));
      expect(await variable(db, "auto_increment_increment")).toBe(3);
      await using session = new Session(db);
      const objects = times(40, (n) => new Transfer(numbered(i * 100 + n, ACCOUNTS)));
      session.add(objects);
      await session.commit();
      return objects.map((object) => ({ ...object }));
    };
    const made = (await Promise.all(times(3, add))).flat().sort((a, b) => a.id - b.id);
    expect(made).toEqual(await engineFor(node(0)).all(select(transfers).orderBy(transfers.c.id)));
    expect(made).toHaveLength(120);
  });

  it("retries the loser of a conflict between nodes", async () => {
    const bothWritten = meeting(2);
    const errors = [];
    const pay = (i) =>
      new SessionFactory(engineFor(node(i)), { retries: 5, backoff: (_, error) => errors.push(error) }).run(
        async (session) => {
          await transfer(session, { reference: `t${i}`, source: 0, target: 1, amount: i + 1 });
          await session.flush();
          await bothWritten();
        },
      );
    await Promise.all([pay(0), pay(1)]);
    expect(errors[0]).toBeInstanceOf(DeadlockError);
    await audit(engineFor(node(2)), ["t0", "t1"]);
  });

  it("keeps the books while all nodes write the same rows", async () => {
    const factories = times(3, (i) => new SessionFactory(engineFor(node(i)), { retries: 100 }));
    const all = times(150, (i) => numbered(i, ACCOUNTS));
    await Promise.all(all.map((values, i) => factories[i % 3].run((session) => transfer(session, values))));
    await audit(
      engineFor(node(1)),
      all.map(({ reference }) => reference),
    );
  });

  // The last two each take a node away for good.
  it("moves on when a node stops under load, and stays there", async () => {
    const db = engineFor(node(0), { failover: [node(1), node(2)] });
    const sessions = new SessionFactory(db, { retries: 100 });
    expect(await variable(db, "port")).toBe(nodes[0].port);
    const [acknowledged, inDoubt] = [[], []];
    let [next, last] = [0, Infinity];
    async function work() {
      while (next < last) {
        const values = numbered(next++, ACCOUNTS);
        if (next === 50) void nodes[0].halt().then(() => (last = next + 50));
        await sessions
          .run((session) => transfer(session, values))
          .then(
            () => acknowledged.push(values.reference),
            (error) => (error instanceof CommitUnknownError ? inDoubt.push(values.reference) : Promise.reject(error)),
          );
      }
    }
    await Promise.all(times(5, work));
    expect(await variable(db, "port")).toBe(nodes[1].port);
    expect(inDoubt.length).toBeLessThanOrEqual(5);
    await audit(db, acknowledged, inDoubt);
  });

  it("moves on from a node that answers but takes no work", async () => {
    const db = engineFor(node(1), { failover: [node(2)] });
    expect(await variable(db, "port")).toBe(nodes[1].port);
    await engineFor(node(1)).execute(sql`SET GLOBAL wsrep_reject_queries = ALL`);
    await new SessionFactory(db, { retries: 1 }).run((session) => transfer(session, numbered(0, ACCOUNTS)));
    expect(await variable(db, "port")).toBe(nodes[2].port);
    await audit(db, ["t0"]);
  });
});
