import { createRequire } from "node:module";
import { createEngine, double, insert, integer, nested, param, select, sql, table, text } from "aludel";
import { mariadb } from "aludel/mysql";
import { nodeSqlite } from "aludel/node-sqlite";
import { many, mapped, pick, Session } from "aludel/orm";
import { postgres } from "aludel/postgres";
import { postgresJs } from "aludel/postgres-js";
import { sqlite } from "aludel/sqlite";
import { Boss, Grunt, report } from "../../examples/employees.ts";
import { oneByOne } from "./one-by-one.ts";

const named = () => ({ id: integer().primaryKey().generated(), name: text() });
const stocked = () => ({ ...named(), code: text(), quantity: integer(), views: integer(), price: double() });

export const items = table("item", {
  ...stocked(),
  category: text(),
  note: text().nullable(),
  shelf: integer(),
  weight: double(),
});
const events = table("event", stocked());
const parents = table("parent", named());
const children = table("child", {
  ...named(),
  score: integer(),
  parentId: integer()
    .named("parent_id")
    .references(() => parents.c.id),
});

export class Item extends mapped(items) {}
class Event extends mapped(events) {}
class Parent extends mapped(parents, { children: () => many(Child) }) {}
class Child extends mapped(children) {}

const overPostgresJs = (url) =>
  postgresJs(createRequire(import.meta.url)("postgres").default(url, { onnotice: () => {} }));

export function open({ kind, url, driver = kind }, data) {
  const db = createEngine({ sqlite, postgres, mariadb, nodeSqlite, postgresJs: overPostgresJs }[driver](url));
  const byId = select(items).where(items.c.id.eq(param("id")));
  const { id, name, score, parentId } = children.c;
  const families = select({
    id: parents.c.id,
    name: parents.c.name,
    children: nested(select({ id, name, score }).from(children).where(parentId.eq(parents.c.id))),
  }).from(parents);

  /** `hire()` of the example, for any number of rows. */
  async function hire() {
    await using session = new Session(db);
    session.add(data.bosses.map((boss) => new Boss(boss)));
    for (const [i, team] of data.teams.entries()) {
      const boss = await session.one(select(Boss).where(Boss.c.name.eq(data.bosses[i].name)));
      for (const values of team) new Grunt(values).employer = boss;
    }
    await session.commit();
  }

  const workloads = {
    key: oneByOne(data.keys, (id) => db.one(select(items).where(items.c.id.eq(id)))),
    reused: oneByOne(data.keys, (id) => db.one(byId, { params: { id } })),
    read: () => db.all(select(items)),
    async entities() {
      await using session = new Session(db);
      return await session.all(select(Item));
    },
    insert: () => db.execute(insert(events).values(data.events)),
    async session() {
      await using session = new Session(db);
      session.add(data.events.map((values) => new Event(values)));
      await session.commit();
    },
    nested: () => db.all(families),
    picked: () => db.all(select(pick(Parent, { children: { id: true, name: true, score: true } }))),
    employees: () => hire().then(() => report(db)),
  };

  /** Loads every item into a session that stays open. */
  async function hold() {
    const session = new Session(db);
    return { session, objects: await session.all(select(Item)) };
  }
  return { db, raw: (text) => db.all(sql`${sql.unsafe(text)}`), workloads, hold };
}
