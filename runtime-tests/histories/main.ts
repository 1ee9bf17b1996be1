// Plays histories for as long as asked: npm run test:histories -- --histories 100000, or --minutes 30.
import { parseArgs } from "node:util";
import { createEngine } from "aludel";
import startServers from "../support/start-servers.ts";
import { playHistories } from "./histories.ts";

const defaults = { databases: "sqlite,postgres,mariadb", histories: "", minutes: "", seed: "1", each: "50" };
const { values } = parseArgs({
  options: Object.fromEntries(
    Object.entries(defaults).map(([name, value]) => [name, { type: "string", default: value }]),
  ),
});
const names = values.databases.split(",");
const wanted = Number(values.histories || (values.minutes ? Infinity : 1000));
const deadline = Date.now() + Number(values.minutes || Infinity) * 60_000;

const stopServers = names.some((name) => name !== "sqlite") ? await startServers() : undefined;
const opened = [];
try {
  // The targets read the servers' addresses when they are imported.
  const { targets } = await import("../support/targets.ts");
  for (const name of names) {
    const target = targets.find((each) => each.name === name && each.isAvailable);
    if (!target) throw new Error(`There is no database '${name}' to test on`);
    const database = name === "sqlite" ? { url: "sqlite::memory:" } : await target.createDatabase();
    opened.push({ name, database, db: createEngine(target.dialect(database.url)), tally: { histories: 0 } });
  }
  for (let seed = Number(values.seed), played = 0; played < wanted && Date.now() < deadline; seed++) {
    const { name, db, tally } = opened[seed % opened.length];
    const count = Math.min(Number(values.each), wanted - played);
    await playHistories(db, name, seed, count, tally);
    tally.histories += count;
    played += count;
  }
} finally {
  for (const { name, db, database, tally } of opened) {
    console.log(name, JSON.stringify(tally));
    await db.close();
    await database.drop?.();
  }
  await stopServers?.();
}
