// A library that exports what it infers. The package tests compile it with declarations, outside the checkout.
import * as a from "aludel";
import { migrations } from "aludel/migrate";
import { mariadb } from "aludel/mysql";
import * as o from "aludel/orm";
import { array, enumType, hstore, jsonb, postgres, toTsvector, tsvector, websearchToTsquery } from "aludel/postgres";
import { sqlite } from "aludel/sqlite";
import { dialectFor } from "aludel/url";

export const real = a.customType({
  base: a.double(),
  operators: { log: { args: [a.double()], returns: "self", sql: (x, base) => a.sql`log(${base}, ${x})` } },
});
export const cents = a.customType({
  base: a.integer(),
  encode: (value: bigint) => Number(value),
  decode: (stored) => BigInt(stored),
});
export const mood = enumType("mood", ["sad", "glad"]);
export const timestamps = { createdAt: a.timestamp().default(a.now()) };

export const users = a.table("users", {
  id: a.integer().primaryKey().generated(),
  name: a.text(),
  bossId: a
    .integer()
    .nullable()
    .references(() => users.c.id),
  ...timestamps,
});
export const billing = a.schema("billing");
export const items = billing.table(
  "items",
  {
    userId: a.integer(),
    n: a.integer(),
    score: real(),
    price: cents(),
    mood: mood(),
    tags: array(a.text()),
    extra: hstore(),
    doc: jsonb<{ size: number }>(),
    search: tsvector(),
    data: a.json(),
    day: a.date(),
  },
  (c) => [
    a.primaryKey(c.userId, c.n),
    a.foreignKey([c.userId], () => [users.c.id]),
    a.index(c.day),
    a.unique(c.n, c.day),
  ],
);
export const boss = a.alias(users, "boss");
export const everyone = a.view("everyone", a.select(users));

export const { id, name } = users.c;
export const byUser = items.c.userId.eq(id);
export const score = items.c.score.log(2);
export const size = items.c.doc.get("size");
export const total = a.sum(items.c.price);
export const distinctNames = a.count(name).distinct();
export const position = a.rank();
export const unfinished = a.when(id.gt(1), "many");
export const label = a.coalesce(unfinished.else(null), name);
export const pair = a.tuple(id, name);
export const newest = users.c.createdAt.desc();
export const raw = a.sql`${id} + ${a.param("step")}`;
export const matches = toTsvector("english", name).matches(websearchToTsquery("english", a.param("words")));
export const repeat = a.sqlFunction("repeat", { args: [a.text(), a.integer()], returns: a.text() });
export const spread = a.sqlFunction("stddev", { args: [a.double()], returns: a.double(), aggregate: true });
export const byName = a.index(name);
export const nameIsUnique = a.unique(name);

export const byId = a.select(users).where(id.eq(a.param("id")));
export const joined = a.select({ user: users, score, label }).from(users).leftJoin(items, byUser);
export const totals = a.select({ name, total }).from(users).join(items).groupBy(id).having(total.gt(1n)).orderBy(name);
export const tree = a
  .select({ name, items: a.nested(a.select(items).where(byUser)), found: a.exists(byId) })
  .from(users);
export const named = a.cte(totals, "totals");
export const inner = a.subquery(joined.from(users).join(items).where(matches).limit(a.param("size")), "inner");
export const combined = a.union(a.select(users), a.select(boss));

export const insertion = a.insert(users);
export const add = insertion.values({ name: a.param("name") });
export const conflict = add.onConflict();
export const upsert = conflict.doUpdate((excluded) => ({ name: excluded.name })).returning(users);
export const change = a.update(users);
export const rename = change.set({ name: "x" }).where(id.eq(1));
export const remove = a.deleteFrom(users).allRows();

export const db = a.createEngine(postgres("postgres://localhost/app"));
export const others = [a.createEngine(sqlite(":memory:")), a.createEngine(mariadb("mariadb://localhost/app"))] as const;
export const find = (id: number) => db.one(byId, { params: { id } });
export const rows = () => db.stream(joined);
export const save = () => db.execute(add, { params: { name: "Ann" } });
export const connect = () => db.connect();
export const all = <T extends a.AnyTable>(table: T) => db.all(a.select(table));
export const firstPage = <Q extends a.AnySelect>(query: Q) => query.limit(10);
export const checks = a.validators(users, ["name"]);
export const anywhere = a.createEngine(dialectFor("sqlite::memory:"));
export const folder = migrations(db);
export const applied = () => folder.up();
export const inspected = () => a.inspectDatabase(db).then((inspector) => inspector.table("users"));

export const notes = a.table("notes", {
  id: a.integer().primaryKey(),
  userId: a.integer().references(() => users.c.id),
  text: a.text(),
  kind: a.text(),
});
export class User extends o.mapped(users, {
  boss: () => o.one(User),
  notes: () => o.many(Note, { orderBy: notes.c.id, cascade: { orphans: true } }),
  texts: () => o.proxy(User.notes, "text"),
}) {}
export class Note extends o.mapped(notes, { user: () => o.one(User) }, { discriminator: "kind", identity: "note" }) {}
export class Memo extends o.inherits(Note, notes, {}, { identity: "memo", self: () => Memo }) {}
export class Sketch extends o.mapped(o.reflected("sketches", { title: a.text() })) {}

export const chief = o.aliased(User, "chief");
export const anyNote = o.withPolymorphic(Note, [Memo]);
export const withNotes = a.select(User.with({ notes: true })).where(User.notes.any());
export const sessions = new o.SessionFactory(db);
export const author = () => sessions.current.one(withNotes);
export const mapping = o.inspect(User);
