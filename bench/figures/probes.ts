// Each export runs in a new process, on SQLite in memory.
import { setImmediate } from "node:timers/promises";
import { select } from "aludel";
import { Session } from "aludel/orm";
import { Item, items } from "../contenders/aludel.ts";
import { dataset, setUpStatements } from "../speed/dataset.ts";
import { median, rotated } from "../statistics.ts";

async function openWith(name: string, scale: number) {
  const data = dataset("sqlite", scale);
  const contender = await (await import(`../contenders/${name}.ts`)).open({ kind: "sqlite", url: ":memory:" }, data);
  for (const sql of setUpStatements("sqlite", data)) await contender.raw(sql);
  return contender;
}

async function liveBytes() {
  // Finalizers and weak references wait for a turn of the event loop.
  for (let i = 0; i < 2; i++) await setImmediate().then(() => globalThis.gc());
  return process.memoryUsage().heapUsed;
}

function requireEqual(found: unknown, expected: unknown) {
  if (found !== expected) throw new Error(`Expected ${expected}, but found ${found}`);
}

/** Microseconds to change one object and flush, with 100 and with 100,000 objects in the session. */
export async function flushOneChange() {
  const lanes = [];
  for (const size of [100, 100_000]) {
    const session = new Session((await openWith("aludel", 10)).db);
    lanes.push({ size, session, objects: await session.all(select(Item).limit(size)), samples: [] });
  }
  for (let round = 0; round < 60; round++) {
    for (const { session, objects, samples } of rotated(lanes, round)) {
      const start = performance.now();
      for (let i = 0; i < 100; i++) {
        objects[i].views++;
        await session.flush();
      }
      samples.push((performance.now() - start) * 10);
    }
  }
  for (const { session, objects } of lanes) {
    requireEqual((await session.one(select(items).where(items.c.id.eq(objects[0].id)))).views, 60);
  }
  return Object.fromEntries(lanes.map(({ size, samples }) => [size, median(samples)]));
}

export async function bytesForEach(name: string, isTracked: boolean) {
  const contender = await openWith(name, 10);
  const before = await liveBytes();
  const held = isTracked ? await contender.hold() : { objects: await contender.workloads.read() };
  const after = await liveBytes();
  requireEqual(held.objects.length, 100_000);
  return (after - before) / held.objects.length;
}

/** The live heap's size after each tenth of a million statements, no two with the same SQL or the same row. */
export async function distinctStatements() {
  const { db } = await openWith("aludel", 1);
  const sizes = [];
  for (let i = 1; i <= 1_000_000; i++) {
    const key = `c${i}`;
    const row = await db.one(
      select({ [key]: items.c.id })
        .from(items)
        .where(items.c.id.eq(1)),
    );
    requireEqual(row[key], 1);
    if (i % 1000 === 0) await setImmediate();
    if (i % 100_000 === 0) sizes.push(await liveBytes());
  }
  return sizes;
}

/** The live heap's size after each tenth of a million streamed entities. */
export async function streamEntities() {
  const { db, raw } = await openWith("aludel", 1);
  await raw(`WITH RECURSIVE copies (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM copies WHERE n < 99)
    INSERT INTO item SELECT NULL, code, name, category, note, quantity, shelf, views, price, weight FROM item, copies`);
  await using session = new Session(db);
  const sizes = [];
  let count = 0;
  for await (const entity of session.stream(select(Item).orderBy(Item.c.id))) {
    requireEqual(entity.id, ++count);
    if (count % 100_000 === 0) sizes.push(await liveBytes());
  }
  requireEqual(count, 1_000_000);
  return sizes;
}
