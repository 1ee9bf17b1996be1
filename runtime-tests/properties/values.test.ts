// A value is read as it was written, on every path and whatever the time zones of the writer and the reader.
// ALUDEL_SEED and ALUDEL_RUNS explore further than the fixed seed does.
import { isDeepStrictEqual } from "node:util";
import { alias, deleteFrom, insert, integer, literal, nested, param, select, table, update } from "aludel";
import { mapped, Session } from "aludel/orm";
import fc from "fast-check";
import { afterEach, expect, it, vi } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { typesOf } from "./awkward-values.ts";
import { expectSame } from "./same.ts";
import { CLOCK_CHANGES, moveTo, twoZones, ZONES } from "./time-zones.ts";

const seed = Number(process.env.ALUDEL_SEED ?? 1);
const numRuns = Number(process.env.ALUDEL_RUNS ?? 3);
const ROWS = 8;

afterEach(() => vi.unstubAllEnvs());

const byId = (rows) => rows.toSorted((a, b) => a.id - b.id);

function isCarried(t, name: string) {
  // MySQL's own JSON parser may change the last digit of a double.
  if (name === "json") return t.name !== "mysql" || !process.env.ALUDEL_MYSQL_URL;
  return name !== "nul" || t.name !== "sqlite" || t.has("nulInText");
}

function boxOf(type) {
  const box = table("box", { id: integer().primaryKey(), value: type.nullable() });
  return { type, box, Box: class extends mapped(box) {}, all: select(box).orderBy(box.c.id) };
}

async function write(t, { box }, rows) {
  await t.db.execute(deleteFrom(box).allRows());
  const add = insert(box).values(rows);
  if (t.has("insertReturning")) expectSame(byId(await t.db.all(add.returning(box))), rows, "INSERT RETURNING");
  else await t.db.execute(add);
}

async function read(t, { type, box, all }, rows) {
  expectSame(await t.db.all(all), rows, "direct");
  expectSame((await t.db.batch([all, all]))[1], rows, "batch");
  const inner = alias(box, "inner");
  const own = nested(select(inner).where(inner.c.id.eq(box.c.id)));
  const twice = nested(select({ id: box.c.id, value: box.c.value, own }).from(box).orderBy(box.c.id));
  expectSame(
    await t.db.scalar(select({ twice })),
    rows.map((row) => ({ ...row, own: [row] })),
    "nested",
  );
  const values = rows.map(({ value }) => value);
  const literals = select({ ...values.map((value) => literal(value, type)) });
  expectSame(await t.db.one(literals), { ...values }, "literal");
  expectSame(await t.db.scalar(select({ rows: nested(literals) })), [{ ...values }], "nested literal");
}

async function find(t, name, { box }, rows) {
  const { id, value } = box.c;
  const ids = (condition, params?) => t.db.scalars(select({ id }).from(box).where(condition).orderBy(id), { params });
  // The default collation of MySQL and MariaDB also finds text that differs in case, accents or spaces at the end.
  const isLoose = ["mysql", "mariadb"].includes(t.name) && ["text", "varchar", "custom", "nul"].includes(name);
  const expectFound = (found, values, path) => {
    const wanted = rows.filter((row) => values.some((one) => isDeepStrictEqual(one, row.value))).map((row) => row.id);
    expect(found, path).toEqual(isLoose ? expect.arrayContaining(wanted) : wanted);
  };
  const values = rows.map((row) => row.value).filter((one) => one !== null);
  for (const one of values) expectFound(await ids(value.eq(one)), [one], "eq");
  if (value.in === undefined) return;
  const list = values.slice(0, ROWS / 2);
  expectFound(await ids(value.in(list)), list, "in");
  expectFound(await ids(value.in(param("list")), { list }), list, "in, packed");
}

async function rewrite(t, { box, all }, rows) {
  const change = update(box)
    .set({ value: param("value") })
    .where(box.c.id.eq(param("id")));
  for (const params of rows) {
    if (!t.has("updateReturning")) await t.db.execute(change, { params });
    else expectSame(await t.db.one(change.returning(box), { params }), params, "UPDATE RETURNING");
  }
  expectSame(await t.db.all(all), rows, "updated");
}

async function throughOrm(t, { box, Box, all }, rows, others, [here, there]) {
  await t.db.execute(deleteFrom(box).allRows());
  moveTo(here);
  await using writer = new Session(t.db);
  writer.add(rows.map((row) => new Box(row)));
  await writer.commit();

  moveTo(there);
  await using reader = new Session(t.db);
  const objects = await reader.all(select(Box).orderBy(Box.c.id));
  expectSame(
    objects.map((object) => ({ ...object })),
    rows,
    "loaded",
  );
  expect(await t.statements(() => reader.flush()), "nothing has changed").toEqual([]);
  for (const object of objects) object.value = others[object.id].value;
  await reader.commit();
  moveTo(here);
  expectSame(await t.db.all(all), others, "flushed");
}

eachDatabase(
  (t) => {
    it.each(Object.entries(typesOf(t.name)).filter(([name]) => isCarried(t, name)))(
      "keeps %s",
      { timeout: numRuns * 1000 + 120_000 },
      async (name, [type, values]) => {
        const subject = boxOf(type);
        await t.create(subject.box);
        const lists = fc.array(values, { minLength: 1, maxLength: ROWS, size: "max" });
        const property = fc.asyncProperty(lists, twoZones, async (list, zones) => {
          const rowsOf = (all) => all.map((value, id) => ({ id, value }));
          const [rows, shifted] = [rowsOf([...list, null]), rowsOf([null, ...list])];
          moveTo(zones[0]);
          await write(t, subject, rows);
          moveTo(zones[1]);
          await read(t, subject, rows);
          if (name !== "json") await find(t, name, subject, rows);
          await rewrite(t, subject, shifted);
          await throughOrm(t, subject, rows, shifted, zones);
        });
        const full = fc.sample(fc.tuple(fc.array(values, { minLength: ROWS, maxLength: ROWS }), twoZones), {
          seed,
          numRuns: 1,
        });
        await fc.assert(property, { seed, numRuns, examples: full, includeErrorInReport: true });
      },
    );

    it.each(["timestamp", "zoneless", "microseconds", "date"])(
      "keeps every %s at which clocks change",
      async (name) => {
        const subject = boxOf(typesOf(t.name)[name][0]);
        await t.create(subject.box);
        const valueOf = { microseconds: (text) => `${text}.000000Z`, date: (text) => text.slice(0, 10) }[name];
        const rows = CLOCK_CHANGES.map((text, id) => ({ id, value: valueOf?.(text) ?? new Date(`${text}Z`) }));
        for (const [i, zone] of ZONES.entries()) {
          moveTo(zone);
          await write(t, subject, rows);
          moveTo(ZONES.at(i - 1));
          await read(t, subject, rows);
        }
      },
    );
  },
  ["sqlite", "postgres", "mariadb", "mysql"],
);
