// Definitions that would parse as they are written, but that the server would refuse.
import { and, boolean, compile, createTables, index, integer, not, or, table, text, varchar } from "aludel";
import { mssql } from "aludel/mssql";
import { expect, it } from "vitest";

/** The DDL that an empty database is sent. */
async function created(...tables) {
  const sent: string[] = [];
  const db = { dialect: mssql(), all: async () => [], transaction: (run) => run(db) };
  const execute = async (statement) => void sent.push(compile(statement, db.dialect).sql);
  await createTables(Object.assign(db, { execute }), tables);
  return sent.join("\n").replace(/\[(\w+)\]/g, "$1");
}

it.each([
  ["gone = 0", (c) => not(c.gone)],
  ["gone = 1 AND n >= 1 AND n <= 3", (c) => and(c.gone, c.n.between(1, 3))],
  ["n <> 1 AND n <> 2", (c) => c.n.notIn([1, 2])],
  ["n IN (1, 2)", (c) => c.n.in([1, 2])],
  ["gone = 0 AND (n = 1 OR n = 2)", (c) => and(not(c.gone), or(c.n.eq(1), c.n.eq(2)))],
])("filters an index by %s", async (expected, condition) => {
  const notes = table("notes", { n: integer(), gone: boolean() }, (c) => [index(c.n).where(condition(c))]);
  expect((await created(notes)).split(" WHERE ")[1]).toBe(expected);
});

it("gives text in a foreign key the type of what it refers to", async () => {
  const countries = table("countries", { code: varchar(2).primaryKey(), tag: text().sqlType("char(3)").unique() });
  const flags = table("flags", {
    country: text()
      .primaryKey()
      .references(() => countries.c.code),
    tag: varchar(9).references(() => countries.c.tag),
  });
  const ships = table("ships", {
    flag: text().references(() => flags.c.country),
    name: text()
      .primaryKey()
      .references(() => ships.c.name),
  });
  const sql = await created(countries, flags, ships);
  for (const column of ["country nvarchar(2)", "flag nvarchar(2)", "name nvarchar(450)"]) expect(sql).toContain(column);
  expect(sql.match(/tag char\(3\)/g)).toHaveLength(2);
});
