// What a program does with the package, on the runtime that runs this file and the database of DATABASE_URL.
// It prints what it saw, for runtimes.test.ts to judge.
import { setTimeout as sleep } from "node:timers/promises";
import * as a from "aludel";
import { migrations } from "aludel/migrate";
import { many, mapped, one, SessionFactory } from "aludel/orm";
import { dialectFor } from "aludel/url";
import { notes, samples, users } from "./schema.ts";

class User extends mapped(users, { notes: () => many(Note, { orderBy: notes.c.text }) }) {}
class Note extends mapped(notes, { user: () => one(User) }) {}

const url = process.env.DATABASE_URL!;
const db = a.createEngine(dialectFor(url));
const add = (name: string) => a.insert(users).values({ name });
const named = (prefix: string) =>
  a.select({ name: users.c.name }).from(users).where(users.c.name.startsWith(prefix)).orderBy(users.c.name);
const failure = (work: Promise<unknown>) => work.then(String, (error) => error.name);

const steps = {
  async migrations() {
    const folder = migrations(db, "migrations");
    const count = () => db.scalar(a.select({ n: a.count() }).from(users));
    await folder.down();
    const reverted = await count();
    await folder.up();
    return { reverted, applied: await count(), differences: await a.compareSchema(db, [users, notes, samples]) };
  },

  async values() {
    await db.execute(
      a.insert(samples).values({
        big: 2n ** 62n + 1n,
        price: "12.5",
        at: new Date("2024-02-29T23:59:59.123Z"),
        day: "2024-02-29",
        data: new Uint8Array([0, 255]),
        doc: { words: ["é", "😀"] },
        flag: true,
      }),
    );
    const found = await db.one(a.select({ direct: samples, nested: a.nested(a.select(samples)) }).from(samples));
    return [found.direct, ...found.nested].map((row) => ({
      ...row,
      big: `${typeof row.big} ${row.big}`,
      at: row.at.getTime(),
      data: [...row.data],
    }));
  },

  async transactions() {
    let duplicate;
    await db.transaction(async (tx) => {
      await tx.execute(add("tx kept"));
      duplicate = await failure(tx.transaction((inner) => inner.execute(add("tx kept"))));
    });
    const thrown = await failure(
      db.transaction(async (tx) => {
        await tx.execute(add("tx undone"));
        throw new RangeError("Stop");
      }),
    );
    {
      await using connection = await db.connect();
      await connection.execute(add("tx not committed"));
    }
    return { duplicate, thrown, names: await db.scalars(named("tx")) };
  },

  async streams() {
    await db.execute(a.insert(users).values(Array.from({ length: 2500 }, (_, i) => ({ name: `row ${i}` }))));
    const sizes = [];
    for await (const rows of db.stream(named("row")).partitions(1000)) sizes.push(rows.length);
    // More than a pool holds, so each must give its connection back.
    const firsts = new Set();
    for (let i = 0; i < 12; i++) {
      for await (const row of db.stream(named("row"))) {
        firsts.add(row.name);
        break;
      }
    }
    return { sizes, firsts: [...firsts] };
  },

  async cancellation() {
    const before = await failure(db.all(named("tx"), { signal: AbortSignal.abort() }));
    if (url.startsWith("sqlite")) return { before };
    // On one connection, so the last statement is answered only if the server has stopped the others.
    await using connection = await db.connect({ isolation: "autocommit" });
    const slow = url.startsWith("postgres") ? a.sql`SELECT pg_sleep(600)` : a.sql`SELECT SLEEP(600)`;
    const timeout = await failure(connection.all(slow, { timeout: 50 }));
    const controller = new AbortController();
    setTimeout(() => controller.abort(), 50);
    const signal = await failure(connection.all(slow, { signal: controller.signal }));
    return { before, timeout, signal, after: await connection.scalars(named("tx")) };
  },

  async sessions() {
    const sessions = new SessionFactory(db);
    const register = async (name: string, wait: number) => {
      await sleep(wait);
      sessions.current.add(new User({ name, notes: [new Note({ text: "one" })] }));
      await sessions.current.flush();
      if (name === "orm undone") throw new RangeError("Stop");
    };
    await Promise.allSettled(
      ["orm a", "orm undone", "orm b"].map((name, i) => sessions.run(() => register(name, 9 - i))),
    );
    await sessions.run(async () => {
      const user = await sessions.current.one(a.select(User).where(User.c.name.eq("orm a")));
      (await user.notes).push(new Note({ text: "two" }));
    });
    await using session = sessions.open();
    const found = await session.all(
      a
        .select(User.with({ notes: "joined" }))
        .where(User.c.name.startsWith("orm"))
        .orderBy(User.c.name),
    );
    return {
      keys: Object.keys(found[0]),
      notes: Object.fromEntries(found.map((user) => [user.name, user.notes.map((note) => note.text)])),
    };
  },
};

const seen = { runtime: process.versions.bun ? "Bun" : `Node ${parseInt(process.versions.node)}` };
for (const [name, step] of Object.entries(steps)) {
  seen[name] = await step().catch((error) => ({ failed: error.stack }));
}
await db.close();
console.log(JSON.stringify(seen));
