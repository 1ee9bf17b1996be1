// Pairs of random schemas with rows that are valid in both. A column's values come from its own number and the row's,
// so what a table must hold after a migration follows from the model alone.
import * as aludel from "aludel";
import { enumType } from "aludel/postgres";
import fc from "fast-check";

const { bigint, boolean, check, comment, date, decimal, double, enumeration, index, integer, json } = aludel;
const { primaryKey, select, table, text, timestamp, unique, varchar, view } = aludel;

export const ROWS = [1, 2, 3];
const MEMBERS = [
  ["a", "b", "it's"],
  ["a", "new", "b", "it's"],
  ["it's", "b", "a", "other"],
];

const asText = (i) => `v${i}; 'é' -- x`;

/** The types of one family hold the same values. Each is a definition, and its value for a number. */
const FAMILIES = {
  number: [
    [integer, (i) => i],
    [bigint, BigInt],
    [double, (i) => i],
    [() => decimal(12, 2), (i) => `${i}.00`],
    [() => decimal(6, 0), String],
  ],
  digits: [
    [integer, (i) => i],
    [() => varchar(20), String],
  ],
  text: [
    [text, asText],
    [() => varchar(30), asText],
    [() => varchar(31), asText],
  ],
  member: [
    ...MEMBERS.map((values) => [() => enumeration(values), (i) => MEMBERS[0][Math.abs(i) % 3]]),
    [(shared) => shared(), (i) => MEMBERS[0][Math.abs(i) % 3]],
    [() => varchar(10), (i) => MEMBERS[0][Math.abs(i) % 3]],
  ],
  flag: [[boolean, (i) => i % 2 === 0]],
  day: [[date, (i) => `2020-01-${15 + i}`]],
  moment: [
    [timestamp, (i) => new Date(Date.UTC(2020, 0, 15 + i))],
    [() => timestamp({ withTimeZone: false }), (i) => new Date(Date.UTC(2020, 0, 15 + i))],
  ],
  document: [[json, (i) => ({ n: [i] })]],
};

const sometimes = fc.nat(3).map((n) => n === 3);
const usually = sometimes.map((is) => !is);

/** What each of the two schemas says: often the same, so that changes also come alone. */
const twice = (arbitrary) =>
  fc.tuple(arbitrary, arbitrary, fc.boolean()).map(([a, b, differs]) => [a, differs ? b : a]);
const pairs = (arbitraries) => Object.fromEntries(Object.entries(arbitraries).map(([key, own]) => [key, twice(own)]));

const columnModel = fc.record({
  family: fc.constantFrom(...Object.keys(FAMILIES), "number", "member", "reference", "reference"),
  target: fc.nat(3),
  ...pairs({
    present: usually,
    renamed: sometimes,
    type: fc.nat(4),
    nullable: fc.boolean(),
    fallback: fc.constantFrom(undefined, -1, 2),
    unique: sometimes,
    index: fc.constantFrom(undefined, undefined, "plain", "descending", "partial", "expression"),
    check: fc.constantFrom(undefined, undefined, 100, 200),
    key: fc.constantFrom(undefined, "no action", "cascade", "restrict"),
    doubled: fc.constantFrom(undefined, undefined, undefined, [2, true], [3, true], [2, false]),
    comment: fc.constantFrom(undefined, undefined, "It's; a\nnote"),
    viewed: fc.boolean(),
  }),
});

const tableModel = fc.record({
  columns: fc.array(columnModel, { minLength: 1, maxLength: 5 }),
  ...pairs({
    present: fc.nat(5).map((n) => n < 5),
    renamed: sometimes,
    generated: fc.boolean(),
    keyName: fc.constantFrom(undefined, undefined, "pk"),
    comment: fc.constantFrom(undefined, "A table"),
    views: fc.nat(2),
  }),
});

export const models = fc.record(
  { tables: fc.array(tableModel, { minLength: 1, maxLength: 4 }), members: twice(fc.constantFrom(...MEMBERS)) },
  { noNullPrototype: true },
);

const tableName = (model, t, side) => (model.renamed[side] ? `Order ${t}` : `t${t}`);
const columnName = (model, c, side) => (model.renamed[side] ? `sé"lect ${c}` : `c${c}`);

/** One side of a model: its definitions, and for each table the rows to write and those to expect from the other side. */
export function build(model, side, { has, name: target }) {
  const other = 1 - side;
  const members = model.members[side];
  const shared = target === "postgres" ? enumType("Mood", members) : () => enumeration(members);
  const built = [];
  const objects = [];

  for (const [t, own] of model.tables.entries()) {
    if (!own.present[side]) continue;
    const id = own.keyName[side] ? integer() : integer().primaryKey();
    const definitions = { id: own.generated[side] ? id.generated() : id };
    const constraints = [];
    const written = ROWS.map((i) => ({ id: i }));
    const expected = ROWS.map((i) => ({ id: i }));
    const viewed = [];

    for (const [c, column] of own.columns.entries()) {
      if (!column.present[side]) continue;
      const key = `c${c}`;
      const { family } = column;
      const types = FAMILIES[family] ?? [[integer, (i) => i]];
      const [define, value] = types[column.type[side] % types.length];
      const isShared = column.present[other];
      const fallback = family === "reference" && column.fallback[side] === -1 ? 1 : column.fallback[side];
      // Rows that exist must be able to get a value in a column that is new to them.
      const nullable = column.nullable[side] || (!isShared && fallback === undefined);
      let definition = (define.length === 1 && family === "member" ? define(shared) : define()).named(
        columnName(column, c, side),
      );
      if (nullable) definition = definition.nullable();
      if (fallback !== undefined) definition = definition.default(value(fallback));
      if (column.comment[side]) definition = definition.comment(column.comment[side]);
      const parent = column.target % model.tables.length;
      if (family === "reference" && column.key[side] && model.tables[parent].present.every(Boolean)) {
        definition = definition.references(() => built[parent].table.c.id, { onDelete: column.key[side] });
      }
      definitions[key] = definition;

      const isKeyable = family !== "document";
      if (column.unique[side] && isKeyable)
        constraints.push((cs) => (family === "flag" || !isShared ? unique(cs[key], cs.id) : unique(cs[key])));
      const kind = isKeyable ? column.index[side] : undefined;
      if (kind === "plain") constraints.push((cs) => index(cs[key]));
      if (kind === "descending") constraints.push((cs) => index(cs[key].desc(), cs.id).named(`by_${t}_${c}`));
      if (kind === "partial" && has("partialIndex"))
        constraints.push((cs) => index(cs[key]).where(cs[key].ne(value(2))));
      if (kind === "expression" && family === "text" && has("expressionIndex"))
        constraints.push((cs) => index(cs[key].lower()));
      const limit = column.check[side];
      if (limit && /number|digits|text/.test(family)) {
        constraints.push((cs) =>
          limit === 100 ? check(cs[key].ne(value(limit))) : check(cs[key].ne(value(limit))).named(`ck_${t}_${c}`),
        );
      }
      if (column.viewed[side]) viewed.push(key);

      const [factor, stored] = (family === "number" && column.doubled[side]) || [];
      if (factor)
        definitions[`x${c}`] = double()
          .nullable()
          .computed(() => built[t].table.c[key].mul(value(factor)), { stored });
      for (const [r, i] of ROWS.entries()) {
        const isNull = i === 3 && column.nullable.every(Boolean);
        const number = isShared ? (isNull ? undefined : i) : fallback;
        written[r][key] = isNull ? null : value(i);
        expected[r][key] = number === undefined ? null : value(number);
        if (factor) expected[r][`x${c}`] = number === undefined ? null : number * factor;
      }
    }

    if (own.keyName[side]) constraints.push((cs) => primaryKey(cs.id).named(`pk_${t}`));
    if (own.comment[side]) constraints.push(() => comment(own.comment[side]));
    const defined = table(tableName(own, t, side), definitions, (cs) => constraints.map((make) => make(cs)));
    built[t] = { table: defined, written, expected: own.present[other] ? expected : [] };
    objects.push(defined);
    if (own.views[side] > 0) {
      const first = view(
        `v${t}`,
        select(Object.fromEntries(["id", ...viewed].map((key) => [key, defined.c[key]]))).from(defined),
      );
      objects.push(first);
      if (own.views[side] > 1) objects.push(view(`a${t}`, select(first).where(first.c.id.gt(1))));
    }
  }
  return { objects, tables: built.filter(Boolean) };
}

/** What became of each table and column of the first schema that the second has under another name, or not at all. */
export function renamesOf(model) {
  const renames = {};
  for (const [t, own] of model.tables.entries()) {
    if (!own.present[0]) continue;
    const [from, to] = [0, 1].map((side) => tableName(own, t, side));
    if (!own.present[1] || from !== to) renames[from] = own.present[1] ? to : null;
    for (const [c, column] of own.present[1] ? own.columns.entries() : []) {
      const [old, fresh] = [0, 1].map((side) => columnName(column, c, side));
      if (column.present[0] && (!column.present[1] || old !== fresh))
        renames[`${from}.${old}`] = column.present[1] ? fresh : null;
    }
  }
  return renames;
}
