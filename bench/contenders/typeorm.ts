// It has no identity map, so its entities are not tracked, and it has no joined-table inheritance.
import { DataSource, EntitySchema } from "typeorm";
import { chunks } from "../statistics.ts";
import { oneByOne } from "./one-by-one.ts";

const [text, integer, double] = ["text", "integer", "double precision"].map((type) => ({ type }));
const named = { id: { ...integer, primary: true, generated: true }, name: text };
const stocked = { ...named, code: text, quantity: integer, views: integer, price: double };

const Item = new EntitySchema({
  name: "item",
  columns: { ...stocked, category: text, note: { ...text, nullable: true }, shelf: integer, weight: double },
});
const Event = new EntitySchema({ name: "event", columns: stocked });
const Parent = new EntitySchema({
  name: "parent",
  columns: named,
  relations: { children: { type: "one-to-many", target: "child", inverseSide: "parent" } },
});
const Child = new EntitySchema({
  name: "child",
  columns: { ...named, score: integer },
  relations: { parent: { type: "many-to-one", target: "parent", joinColumn: { name: "parent_id" } } },
});

export async function open({ kind, url }, { keys, events }) {
  const { manager } = await new DataSource({
    ...(kind === "sqlite" ? { type: "better-sqlite3", database: url } : { type: "postgres", url }),
    entities: [Item, Event, Parent, Child],
  }).initialize();
  const items = () => manager.createQueryBuilder(Item, "i").select("*");

  const workloads = {
    key: oneByOne(keys, (id) => items().where("i.id = :id", { id }).getRawOne()),
    read: () => items().getRawMany(),
    entities: () => manager.find(Item),
    insert: () =>
      manager.transaction(async (tx) => {
        for (const batch of chunks(events, 1000)) {
          await tx.createQueryBuilder().insert().into(Event).values(batch).updateEntity(false).execute();
        }
      }),
    session: () =>
      manager.save(
        Event,
        events.map((values) => ({ ...values })),
        { chunk: 500 },
      ),
    nested: () => manager.find(Parent, { relations: { children: true } }),
  };
  return { raw: (sql) => manager.query(sql), workloads };
}
