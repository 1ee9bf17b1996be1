import { createRequire } from "node:module";
import * as core from "aludel";
import * as orm from "aludel/orm";
import { nodeSqlite } from "aludel/node-sqlite";

const require = createRequire(import.meta.url);
const copies = [
  { ...core, ...orm },
  { ...require("aludel"), ...require("aludel/orm") },
];

for (const [a, b] of [copies, copies.toReversed()]) {
  const users = a.table("users", { id: a.integer().primaryKey(), name: a.text() });
  class User extends a.mapped(users) {}
  const db = b.createEngine(nodeSqlite());
  await b.createTables(db, [users]);
  const session = new b.Session(db);
  session.add(new User({ id: 1, name: "Ann" }));
  const user = await session.one(b.select(User).where(users.c.id.eq(1)));
  user.name = "Anna";
  await session.commit();
  const error = await db.execute(a.insert(users).values({ id: 1, name: "" })).catch((thrown) => thrown);
  const classes = ["DatabaseError", "UniqueViolationError", "UsageError"].filter((name) => error instanceof a[name]);
  console.log(a.select !== b.select, user instanceof User, (await db.one(a.select(users))).name, classes.join());
}
