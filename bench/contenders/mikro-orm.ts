// Plain rows go through its query builder, which makes no entities.
import { defineEntity, FlushMode, p } from "@mikro-orm/core";
import { chunks } from "../statistics.ts";
import { oneByOne } from "./one-by-one.ts";

const named = () => ({ id: p.integer().primary(), name: p.text() });
const stocked = () => ({ ...named(), code: p.text(), quantity: p.integer(), views: p.integer(), price: p.double() });

const Item = defineEntity({
  name: "Item",
  properties: { ...stocked(), category: p.text(), note: p.text().nullable(), shelf: p.integer(), weight: p.double() },
});
const Event = defineEntity({ name: "Event", properties: stocked() });
const Parent = defineEntity({
  name: "Parent",
  properties: { ...named(), children: () => p.oneToMany(Child).mappedBy("parent") },
});
const Child = defineEntity({
  name: "Child",
  properties: { ...named(), score: p.integer(), parent: () => p.manyToOne(Parent) },
});
const Employee = defineEntity({ name: "Employee", inheritance: "tpt", properties: { ...named(), type: p.text() } });
const Boss = defineEntity({ name: "Boss", extends: Employee, properties: { golfAverage: p.decimal() } });
const Grunt = defineEntity({
  name: "Grunt",
  extends: Employee,
  properties: { savings: p.decimal(), employer: () => p.manyToOne(Boss) },
});

export async function open({ kind, url }, { keys, events, bosses, teams }) {
  const { MikroORM } = await import(kind === "sqlite" ? "@mikro-orm/sqlite" : "@mikro-orm/postgresql");
  const { em: shared } = await MikroORM.init({
    ...(kind === "sqlite" ? { dbName: url } : { clientUrl: url }),
    entities: [Item, Event, Parent, Child, Employee, Boss, Grunt],
    batchSize: 1000,
  });
  const rows = shared.fork();

  async function employees(flushMode: FlushMode) {
    const em = shared.fork({ flushMode });
    await em.begin();
    for (const boss of bosses) em.create(Boss, { ...boss, type: "boss" });
    await em.flush();
    for (const [i, team] of teams.entries()) {
      const employer = await em.findOneOrFail(Boss, { name: bosses[i].name });
      for (const grunt of team) em.create(Grunt, { ...grunt, type: "grunt", employer });
    }
    await em.commit();
    const all = await shared.fork().findAll(Grunt, { populate: ["employer"], orderBy: { id: "asc" } });
    return all.map(({ name, savings, employer }) => [name, savings, employer.name, employer.golfAverage]);
  }

  const workloads = {
    key: oneByOne(keys, (id) => rows.createQueryBuilder(Item).where({ id }).execute("get", false)),
    read: () => rows.createQueryBuilder(Item).execute("all", false),
    entities: () => shared.fork().findAll(Item),
    insert: () =>
      shared.fork().transactional(async (em) => {
        for (const batch of chunks(events, 1000)) await em.insertMany(Event, batch);
      }),
    session() {
      const em = shared.fork();
      for (const values of events) em.create(Event, values);
      return em.flush();
    },
    nested: () => rows.createQueryBuilder(Parent, "p").select("*").leftJoinAndSelect("p.children", "c").execute(),
    employees: { flushing: () => employees(FlushMode.ALWAYS), deferring: () => employees(FlushMode.COMMIT) },
  };

  async function hold() {
    const session = shared.fork();
    return { session, objects: await session.findAll(Item) };
  }
  return { raw: (text) => rows.execute(text), workloads, hold };
}
