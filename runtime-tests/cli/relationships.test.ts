import Database from "better-sqlite3";
import { createEngine, select } from "aludel";
import { Session } from "aludel/orm";
import { sqlite } from "aludel/sqlite";
import { expect, it } from "vitest";
import { project } from "./project.ts";

const SCHEMA = `
  CREATE TABLE people (id INTEGER PRIMARY KEY, name TEXT NOT NULL, spouse_id INT UNIQUE REFERENCES people);
  CREATE TABLE passports (id INTEGER PRIMARY KEY REFERENCES people);
  CREATE TABLE follows (follower_id INT REFERENCES people, followee_id INT REFERENCES people, PRIMARY KEY (follower_id, followee_id));
  CREATE TABLE categories (id INTEGER PRIMARY KEY, parent_id INT REFERENCES categories);
  CREATE TABLE addresses (tenant_id INT, id INT, PRIMARY KEY (tenant_id, id));
  CREATE TABLE orders (
    id INTEGER PRIMARY KEY, tenant_id INT NOT NULL, billing_address_id INT NOT NULL, shipping_address_id INT, then_id INT REFERENCES orders,
    FOREIGN KEY (tenant_id, billing_address_id) REFERENCES addresses, FOREIGN KEY (tenant_id, shipping_address_id) REFERENCES addresses
  );
  CREATE TABLE products (sku TEXT NOT NULL UNIQUE);
  CREATE TABLE order_lines (order_id INT REFERENCES orders, product_sku TEXT REFERENCES products (sku), quantity INT NOT NULL, PRIMARY KEY (order_id, product_sku));
  CREATE TABLE log (person_id INT REFERENCES people, message TEXT);
`;

it("names relationships of every shape, and they can be written", async () => {
  const app = project();
  new Database(app.path("shop.db")).exec(SCHEMA).close();
  await app.aludel(["pull", "sqlite:shop.db", "--orm"]);
  await expect(app.read("schema.ts").replace(/^.*?(?=export class)/s, "")).toMatchFileSnapshot(
    "pulled/relationships.txt",
  );
  expect(await app.typeErrors()).toBe("");

  const { Address, Order, OrderLine, Passport, Person, Product } = await import(app.path("schema.ts"));
  await using db = createEngine(sqlite(app.path("shop.db")));
  const writer = new Session(db);
  writer.add(new Person({ name: "Ann", passport: new Passport(), followees: [new Person({ name: "Bo" })] }));
  writer.add(
    new Order({
      billingAddress: new Address({ tenantId: 7, id: 1 }),
      orderLines: [new OrderLine({ product: new Product({ sku: "A" }), quantity: 2 })],
    }),
  );
  await writer.commit();
  await writer.close();

  const reader = new Session(db);
  const bo = await reader.one(select(Person.with({ followers: { passport: true } })).where(Person.c.name.eq("Bo")));
  expect(bo.followers.map(({ name, passport }) => [name, passport instanceof Passport])).toEqual([["Ann", true]]);
  const order = await reader.one(select(Order.with({ products: true })));
  expect([order.tenantId, order.products[0].sku]).toEqual([7, "A"]);
  await reader.close();
});
