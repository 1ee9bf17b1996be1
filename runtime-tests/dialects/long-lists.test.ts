// Long lists against 50,000 rows. Comparing each row with each value is a billion comparisons or more, which is what
// the timeout is for: a sound plan needs a few seconds at most.
import {
  count,
  createTables,
  deleteFrom,
  insert,
  integer,
  not,
  nullIf,
  param,
  select,
  sql,
  table,
  text,
  tuple,
  update,
} from "aludel";
import { beforeAll, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";

const ROWS = 50_000;
const timeout = 30_000;

const OTHER_COLLATION = {
  sqlite: "TEXT COLLATE NOCASE",
  postgres: 'text COLLATE "POSIX"',
  mariadb: "VARCHAR(40) COLLATE utf8mb4_unicode_ci",
  // MySQL itself refuses to look for a column of another character set in a long list.
  mysql: process.env.ALUDEL_MYSQL_URL
    ? "VARCHAR(40) COLLATE utf8mb4_general_ci"
    : "VARCHAR(40) CHARACTER SET latin1 COLLATE latin1_german1_ci",
};

const word = (n: number) => `wörd ${n}`;
const evens = Array.from({ length: 100_000 }, (_, i) => 2 * i);
const evenWords = evens.map(word);

eachDatabase((t) => {
  const collated = text().sqlType(OTHER_COLLATION[t.name]);
  const items = table("items", {
    id: integer().primaryKey(),
    number: integer().nullable(),
    plain: text().nullable(),
    collated,
    indexed: collated.unique(),
  });
  const { id, number, plain } = items.c;
  // PostgreSQL changes its plan when a list outgrows work_mem. The others need only the strings that match.
  const words = t.name === "postgres" ? evenWords : evenWords.slice(0, ROWS / 2);
  const counted = select({ n: count() }).from(items);
  const matches = (condition) => t.db.scalar(counted.where(condition), { timeout });

  beforeAll(async () => {
    await createTables(t.db, [items]);
    const row = (_, n) => ({ id: n, number: n, plain: word(n), collated: word(n), indexed: word(n) });
    await t.db.execute(insert(items).values(Array.from({ length: ROWS }, row)));
  });

  it.each([
    ["a number", number, evens],
    ["text of another collation", items.c.collated, words],
    ["indexed text of another collation", items.c.indexed, words],
    ["a tuple", tuple(number, items.c.collated), words.map((text, i) => [evens[i], text])],
  ])("finds %s in a long list, or not", async (_, operand, list) => {
    expect(await matches(operand.in(list))).toBe(ROWS / 2);
    expect(await matches(operand.notIn(list))).toBe(ROWS / 2);
  });

  it.each([
    ["text", plain, word],
    ["text in another case", items.c.collated, (n) => word(n).replace("w", "W")],
    ["an expression", plain.concat("😀"), (n) => `${word(n)}😀`],
    ["a tuple with a null", tuple(nullIf(number, 2), plain), (n) => [n, word(n)]],
    ["null", nullIf(plain, word(2)), word],
  ])("answers for %s as a short list does", async (_, operand, item) => {
    const ids = select({ id }).from(items).where(id.lt(4)).orderBy(id);
    const answers = (size: number) => {
      const found = operand.in(evens.slice(0, size).map(item));
      return Promise.all([found, not(found), found.isNull()].map((condition) => t.db.scalars(ids.where(condition))));
    };
    expect(await answers(200)).toEqual(await answers(20));
  });

  it.runIf(t.name === "postgres" && t.has("server"))(
    "is planned for its own list, never by a plan that was kept",
    async () => {
      const engine = t.engine({}, { pool: 1 });
      const query = counted.where(plain.in(param("list")));
      const kept = () => engine.all(sql`SELECT name FROM pg_prepared_statements`);
      await engine.scalar(query, { params: { list: evenWords.slice(0, 1000) } });
      expect(await kept()).toHaveLength(0);
      await engine.scalar(query, { params: { list: evenWords.slice(0, 10) } });
      expect(await kept()).toHaveLength(1);
    },
  );

  it.skipIf(t.name === "mysql" && process.env.ALUDEL_MYSQL_URL)(
    "does not take a character that the column cannot hold for another",
    async () => {
      await t.db.execute(
        update(items)
          .set({ collated: "?" })
          .where(id.eq(ROWS - 1)),
      );
      expect(await matches(items.c.collated.in(Array(200).fill("日")))).toBe(0);
      expect(await matches(items.c.collated.in(Array(200).fill("?")))).toBe(1);
    },
  );

  it("chooses the rows of a write", async () => {
    const list = evenWords.slice(0, 200);
    expect((await t.db.execute(deleteFrom(items).where(items.c.indexed.in(list)))).rowCount).toBe(200);
    const change = update(items).set({ number: 0 }).where(id.lt(10), plain.notIn(list));
    expect((await t.db.execute(change)).rowCount).toBe(5);
  });
}, Object.keys(OTHER_COLLATION));
