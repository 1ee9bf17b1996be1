// Random mappings of five kinds of row: `a` has many `b`, which have many `c`; `a` has one `p`; `t` is a tree, paired with `b`.
import { and, boolean, foreignKey, index, integer, json, sql, table, varchar } from "aludel";
import { composite, inherits, many, mapped, one } from "aludel/orm";
import fc from "fast-check";

export const KINDS = ["a", "b", "c", "p", "t"];
export const PARENT = { b: "a", c: "b", p: "a", t: "t" };

/** The names of the relationships down from a kind, by the kind that they lead to. */
export const DOWN = { b: "bs", c: "cs", p: "p", t: "ts" };

const kindOptions = fc.record({
  key: fc.constantFrom("given", "generated", "text", "nocase", "composite", "identifying"),
  inheritance: fc.constantFrom("none", "single", "joined", "concrete"),
  filter: fc.constantFrom("none", "none", "class", "subclass"),
  unique: fc.constantFrom("none", "plain", "partial", "expression"),
  isVersioned: fc.boolean(),
  isDeferred: fc.boolean(),
  // The rest is about the key to its parent, and the parent's relationships over that.
  isNullable: fc.boolean(),
  onDelete: fc.constantFrom(undefined, undefined, "cascade", "set null"),
  cascade: fc.constantFrom("default", "delete", "orphans", "undeclared"),
  collection: fc.constantFrom("array", "array", "set", "query"),
  flagged: fc.constantFrom("none", "viewOnly", "writable", "orphans"),
});

/** Takes out what no database or mapping allows. */
function possible(options) {
  const mapping = structuredClone(options);
  for (const kind of KINDS) {
    const own = mapping[kind];
    if (own.key === "identifying" && kind !== "b" && kind !== "c") own.key = "composite";
    // No foreign key can point to the several tables of a concrete hierarchy.
    if (own.inheritance === "concrete" && kind !== "c") own.inheritance = "joined";
    if (own.inheritance === "none" && own.filter === "subclass") own.filter = "class";
    own.isNullable = kind === "t" || (own.isNullable && own.key !== "identifying");
    if (own.onDelete === "set null" && !own.isNullable) own.onDelete = "cascade";
    if (kind === "p" || own.cascade === "undeclared") Object.assign(own, { flagged: "none", collection: "array" });
    // The database would delete a base row and leave the subclass's, of which only a relationship tells the session.
    if (own.cascade === "undeclared" && own.onDelete === "cascade" && own.inheritance === "joined")
      own.cascade = "default";
  }
  return mapping;
}

export const mappings = fc
  .record({
    ...Object.fromEntries(KINDS.map((kind) => [kind, kindOptions])),
    keysChange: fc.boolean(),
    pairs: fc.record({
      onDelete: fc.constantFrom(undefined, "cascade"),
      collection: fc.constantFrom("array", "set", "query"),
      hasBothSides: fc.boolean(),
      isScoped: fc.boolean(),
    }),
  })
  .map(possible);

const NOCASE = { sqlite: "TEXT COLLATE NOCASE", postgres: "citext" };

/** The columns that are a kind's own part of its primary key. */
function ownKey({ key }, database: string) {
  if (key === "composite") return { k: integer(), k2: varchar(12) };
  if (key === "text") return { k: varchar(12) };
  if (key === "nocase") return { k: varchar(12).sqlType(NOCASE[database] ?? "VARCHAR(12) COLLATE utf8mb4_general_ci") };
  return { k: integer() };
}

export function ownKeyValues({ key }, k: number) {
  if (key === "composite") return { k: k >> 1, k2: `half${k & 1}` };
  return { k: key === "text" || key === "nocase" ? `key${k}` : k };
}

const mapValues = (record, change) =>
  Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value)]));
const prefixed = (prefix: string, record) =>
  Object.fromEntries(Object.entries(record).map(([key, value]) => [prefix + key, value]));
const pick = (c, keys: string[]) => keys.map((key) => c[key]);

/** The tables of a mapping, with the names of each kind's key and of its key to its parent. */
export function defineTables(mapping, database: string, hasPartialIndexes: boolean) {
  const schema = {};
  const onUpdate = mapping.keysChange ? "cascade" : undefined;
  for (const kind of KINDS) {
    const options = mapping[kind];
    const own = ownKey(options, database);
    const up = PARENT[kind] ? prefixed("up_", kind === "t" ? own : schema[PARENT[kind]].keyTypes) : {};
    const keyTypes = options.key === "identifying" ? { ...up, ...own } : own;
    const [key, upKey] = [Object.keys(keyTypes), Object.keys(up)];
    const keyColumns = mapValues(keyTypes, (type) => type.primaryKey());
    const isComputed = !hasPartialIndexes && ["partial", "expression"].includes(options.unique);
    const columns = {
      ...mapValues(up, (type) => (options.isNullable ? type.nullable() : type)),
      ...keyColumns,
      ...(options.key === "generated" && { k: keyColumns.k.generated() }),
      uid: integer(),
      type: varchar(8),
      version: integer(),
      n: integer(),
      note: integer(),
      data: json().nullable(),
      hidden: boolean(),
      flag: boolean(),
      live: boolean(),
      slot: integer().nullable(),
      ...(isComputed && {
        taken: integer()
          .nullable()
          .computed(options.unique === "partial" ? sql`IF(live, slot, NULL)` : sql`ABS(slot)`),
      }),
    };
    const constraints = (c) => {
      const parent = () => schema[PARENT[kind]];
      const actions = { onDelete: options.onDelete, onUpdate: kind === "t" ? undefined : onUpdate };
      const unique = {
        plain: () => index(c.slot).unique(),
        partial: () => index(c.slot).unique().where(c.live),
        expression: () => index(c.slot.abs()).unique(),
      };
      return [
        ...(PARENT[kind] ? [foreignKey(pick(c, upKey), () => pick(parent().base.c, parent().key), actions)] : []),
        ...(kind === "p" ? [index(...pick(c, upKey)).unique()] : []),
        ...(options.unique === "none" ? [] : [isComputed ? index(c.taken).unique() : unique[options.unique]()]),
      ];
    };
    const extra = { extra: integer().nullable(), subHidden: boolean().default(false) };
    const base = table(kind, options.inheritance === "single" ? { ...columns, ...extra } : columns, constraints);
    const sub = {
      joined: () =>
        table(`${kind}_sub`, { ...keyColumns, ...extra }, (c) => [
          foreignKey(pick(c, key), () => pick(base.c, key), { onUpdate }),
        ]),
      concrete: () => table(`${kind}_sub`, { ...columns, ...extra }, constraints),
    }[options.inheritance]?.();
    schema[kind] = { base, sub, key, upKey, keyTypes };
  }

  const ends = ["b", "t"].map((kind) => [kind, prefixed(`${kind}_`, schema[kind].keyTypes)]);
  const pairColumns = { ...ends[0][1], ...ends[1][1], role: varchar(8).default("main") };
  const pairs = table(
    "pairs",
    mapValues(pairColumns, (type) => type.primaryKey()),
    (c) =>
      ends.map(([kind, end]) =>
        foreignKey(pick(c, Object.keys(end)), () => pick(schema[kind].base.c, schema[kind].key), {
          onDelete: mapping.pairs.onDelete,
          onUpdate,
        }),
      ),
  );
  const all = [...KINDS.flatMap((kind) => [schema[kind].base, schema[kind].sub ?? []]).flat(), pairs];
  return { ...schema, pairs, all };
}

function whole(n: number) {
  if (!Number.isInteger(n)) throw new RangeError(`${n} is no whole number`);
}

const everydayOptions = ({ c }) => ({
  hidden: ["slot"],
  validate: { n: whole },
  composites: { both: composite({ n: c.n, slot: c.slot }) },
});

/** For each kind, its class and its subclass if it has one. */
export function defineClasses(mapping, schema) {
  const classes = {};

  const filtering = (condition) => (mapping.isEveryday ? { filters: { shown: condition } } : { filter: condition });

  function down(kind: string) {
    const { cascade, collection, flagged } = mapping[kind];
    if (cascade === "undeclared") return {};
    const options = cascade === "default" ? {} : { cascade: { [cascade]: true } };
    if (kind === "p") return { p: () => one(classes.p.Base, options) };
    const parent = schema[PARENT[kind]];
    const on = (child) => and(...parent.key.map((key) => child[`up_${key}`].eq(parent.base.c[key])), child.flag);
    const second = { viewOnly: { viewOnly: true }, orphans: { cascade: { orphans: true } } }[flagged];
    return {
      [DOWN[kind]]: () => many(classes[kind].Base, { ...options, collection }),
      ...(flagged !== "none" && { flagged: () => many(classes[kind].Base, { on, ...second }) }),
    };
  }

  function across(from: string, to: string, collection: string) {
    const { key, base } = schema[from];
    const on = (pair) => and(...key.map((part) => pair[`${from}_${part}`].eq(base.c[part])), pair.role.eq("main"));
    const options = { through: schema.pairs, collection, ...(mapping.pairs.isScoped && { on }) };
    return { paired: () => many(classes[to].Base, options) };
  }

  for (const kind of KINDS) {
    const { inheritance, filter, isVersioned, isDeferred } = mapping[kind];
    const { base, sub = base } = schema[kind];
    const attributes = {
      ...(PARENT[kind] && { parent: () => one(classes[PARENT[kind]].Base) }),
      ...Object.assign({}, ...KINDS.filter((child) => PARENT[child] === kind).map(down)),
      ...(kind === "b" && across("b", "t", mapping.pairs.collection)),
      ...(kind === "t" && mapping.pairs.hasBothSides && across("t", "b", "array")),
    };
    const hasDiscriminator = inheritance === "single" || inheritance === "joined";
    class Base extends mapped(base, attributes, {
      ...(isVersioned && { version: "version" }),
      ...(isDeferred && { deferred: ["note"] }),
      ...(filter === "class" && filtering(base.c.hidden.eq(false))),
      ...(mapping.isEveryday && everydayOptions(base)),
      ...(hasDiscriminator && { discriminator: "type", identity: "base" }),
      ...(inheritance === "single" && { omit: ["extra", "subHidden"] }),
    }) {}
    Object.defineProperty(Base, "name", { value: kind.toUpperCase() });
    classes[kind] = { Base };
    if (inheritance === "none") continue;
    const options = {
      self: () => Sub,
      ...(hasDiscriminator ? { identity: "sub" } : { concrete: true }),
      ...(inheritance === "single" && { columns: ["extra", "subHidden"] }),
      ...(filter === "subclass" && filtering(sub.c.subHidden.eq(false))),
    };
    class Sub extends inherits(Base, sub, {}, options) {}
    classes[kind].Sub = Sub;
  }
  return classes;
}
