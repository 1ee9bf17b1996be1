import {
  boolean,
  coalesce,
  customType,
  decimal,
  double,
  insert,
  integer,
  max,
  param,
  select,
  sql,
  subquery,
  table,
  text,
  type Expression,
  type InsertRow,
} from "aludel";
import { array, enumType, hstore, jsonb, toTsvector, tsvector, websearchToTsquery } from "aludel/postgres";
import { Decimal } from "decimal.js";
import { expectTypeOf } from "expect-type";
import { db } from "../blog.ts";

declare function valueOf<T>(expression: Expression<T>): T;

const money = customType({
  base: decimal(10, 2),
  encode: (value: Decimal) => value.toFixed(2),
  decode: (stored) => new Decimal(stored),
  operators: { log: { args: [double()], returns: double(), sql: (self, base) => sql`log(${base}, ${self})` } },
});

// It overrides a built-in operator with one that takes something else.
const version = customType({
  base: text(),
  operators: { gt: { args: [integer()], returns: boolean(), sql: (self, major) => sql`major(${self}) > ${major}` } },
});

const mood = enumType("mood", ["sad", "glad"]);

const items = table("items", {
  price: money(),
  discount: money().nullable(),
  version: version(),
  mood: mood(),
  labels: array(text()),
  grid: array(integer().nullable(), { dimensions: 2 }),
  prices: array(money()),
  attributes: hstore(),
  doc: jsonb<{ size: number }>(),
  search: tsvector(),
});
const { c } = items;

type Item = {
  price: Decimal;
  discount: Decimal | null;
  version: string;
  mood: "sad" | "glad";
  labels: string[];
  grid: (number | null)[][];
  prices: Decimal[];
  attributes: Record<string, string | null>;
  doc: { size: number };
  search: string;
};
expectTypeOf(await db.one(select(items))).toEqualTypeOf<Item>();
declare const item: InsertRow<typeof items>;
expectTypeOf(await db.one(insert(items).values(item).returning(items))).toEqualTypeOf<Item>();

// The value type and the operators follow an expression wherever it goes.
expectTypeOf(valueOf(c.price.mul(new Decimal(2)))).toEqualTypeOf<Decimal>();
expectTypeOf(valueOf(c.price.log(10))).toEqualTypeOf<number>();
expectTypeOf(valueOf(c.discount.log(10))).toEqualTypeOf<number | null>();
expectTypeOf(valueOf(coalesce(c.discount, c.price).log(10))).toEqualTypeOf<number>();
expectTypeOf(valueOf(max(c.price))).toEqualTypeOf<Decimal | null>();
expectTypeOf(valueOf(subquery(select(items), "s").c.price)).toEqualTypeOf<Decimal>();

expectTypeOf(valueOf(c.version.gt(2))).toEqualTypeOf<boolean>();
// @ts-expect-error: Argument of type 'string' is not assignable
c.version.gt("2");

const cheap = select(items).where(c.price.lt(param("limit")));
await db.all(cheap, { params: { limit: new Decimal(1) } });
// @ts-expect-error: Type 'string' is not assignable to type 'Decimal'
await db.all(cheap, { params: { limit: "1" } });

expectTypeOf(valueOf(c.labels.concat(["a"]).has("a"))).toEqualTypeOf<boolean>();
expectTypeOf(valueOf(c.prices.at(1))).toEqualTypeOf<Decimal | null>();
expectTypeOf(valueOf(c.grid.at(1, 2).add(1))).toEqualTypeOf<number | null>();
// @ts-expect-error: Expected 2 arguments, but got 1
c.grid.at(1);

expectTypeOf(valueOf(c.mood.gt("sad"))).toEqualTypeOf<boolean>();
// @ts-expect-error: Argument of type '"mad"' is not assignable
c.mood.gt("mad");

expectTypeOf(valueOf(c.attributes.get("a"))).toEqualTypeOf<string | null>();
expectTypeOf(valueOf(c.attributes.without("a").keys())).toEqualTypeOf<string[]>();
expectTypeOf(valueOf(c.doc.contains({ size: 1 }))).toEqualTypeOf<boolean>();
expectTypeOf(valueOf(c.doc.get("size"))).toEqualTypeOf<number | null>();

const query = websearchToTsquery("english", "cat");
expectTypeOf(valueOf(c.search.matches(query.not()))).toEqualTypeOf<boolean>();
expectTypeOf(valueOf(toTsvector("english", c.version).rank(query))).toEqualTypeOf<number>();
// @ts-expect-error: Property 'matches' does not exist
c.version.matches(query);
