import { deleteFrom, insert, select, sql, update } from "../index.ts";
import type { Engine, Transactional } from "../engine/api.ts";
import { isBatchOnly } from "../engine/dialect.ts";
import { DatabaseError, ForeignKeyViolationError, NotNullViolationError, UniqueViolationError } from "../errors.ts";
import { notes, owners, samples } from "./tables.ts";

function shown(value: unknown): string {
  return JSON.stringify(value, (_, item: unknown) => {
    if (typeof item === "bigint") return `${item}n`;
    if (typeof item === "number" && !Number.isFinite(item)) return `<${item}>`;
    return item instanceof Uint8Array ? `<${item.join()}>` : item;
  });
}

function same(actual: unknown, expected: unknown, subject: string): void {
  if (shown(actual) !== shown(expected))
    throw new Error(`${subject}: expected ${shown(expected)}, got ${shown(actual)}`);
}

async function fails(work: Promise<unknown>, Class: new (...args: never[]) => Error, subject: string): Promise<void> {
  const outcome = await work.then(
    () => "no error",
    (error: unknown) => error,
  );
  if (!(outcome instanceof Class))
    throw new Error(`${subject}: expected ${Class.name}, got ${String(outcome)}`, { cause: outcome });
}

const add = (db: Transactional, ...names: string[]): Promise<{ rowCount: number }> =>
  db.execute(insert(owners).values(names.map((name) => ({ name }))));

const names = (db: Transactional): Promise<string[]> =>
  db.scalars(select({ name: owners.c.name }).from(owners).orderBy(owners.c.name));

const EMPTY = {
  whole: null,
  big: null,
  real: null,
  money: null,
  words: null,
  flag: null,
  data: null,
  doc: null,
  day: null,
  moment: null,
};

const ROWS = [
  { id: 1, ...EMPTY },
  {
    id: 2,
    whole: -2_147_483_648,
    big: 2n ** 63n - 1n,
    real: 0.1 + 0.2,
    money: "1234567890.10",
    words: 'it\'s \\ "é" 😀 ? $1;',
    flag: true,
    data: Uint8Array.of(0, 255, 39),
    doc: { list: [1, "two", null] },
    day: "2024-02-29",
    moment: new Date("2024-02-29T23:59:59.123Z"),
  },
  {
    id: 3,
    ...EMPTY,
    whole: 0,
    big: -(2n ** 53n) - 1n,
    real: -Infinity,
    words: "",
    flag: false,
    data: new Uint8Array(),
    doc: "text",
  },
];

export const CHECKS: Record<string, (db: Engine) => Promise<void>> = {
  async "values come back as they were written"(db) {
    await db.execute(insert(samples).values(ROWS));
    same(await db.all(select(samples).orderBy(samples.c.id)), ROWS, "The rows");
  },

  async "a bound integer past 2^53 is exact"(db) {
    await db.execute(insert(samples).values([1, 2].map((id) => ({ id, big: 2n ** 62n + BigInt(id) }))));
    const found = select({ id: samples.c.id })
      .from(samples)
      .where(samples.c.big.eq(2n ** 62n + 2n));
    same(await db.scalars(found), [2], "The rows found");
  },

  async "columns of the same name stay apart"(db) {
    await add(db, "Ann");
    await db.execute(insert(notes).values({ id: 7, ownerId: 1 }));
    const query = select({ note: notes.c.id, owner: owners.c.id }).from(notes).join(owners);
    same(await db.all(query), [{ note: 7, owner: 1 }], "The row");
    same(await db.batch([query]), [[{ note: 7, owner: 1 }]], "The row in a batch");
  },

  async "a write counts its own rows, and not those of a cascade"(db) {
    same((await add(db, "Ann", "Bob")).rowCount, 2, "An INSERT");
    await db.execute(insert(notes).values([1, 2, 3].map((id) => ({ id, ownerId: 1 }))));
    same(
      (await db.execute(update(notes).set({ ownerId: 1 }).allRows())).rowCount,
      3,
      "An UPDATE that changes no value",
    );
    same((await db.execute(deleteFrom(owners).where(owners.c.id.eq(1)))).rowCount, 1, "A DELETE");
    same((await db.execute(deleteFrom(notes).allRows())).rowCount, 0, "The rows that the cascade left");
  },

  async "SQL text gives named columns and numbers"(db) {
    same(await db.all(sql`SELECT 1 AS one, ${"a"} AS letter`), [{ one: 1, letter: "a" }], "The row");
  },

  async "a script runs whole"(db) {
    await db.execute(
      sql`INSERT INTO ${owners} (name) VALUES ('a;'); /* ; */ INSERT INTO ${owners} (name) VALUES ('b');`,
    );
    await db.execute(sql`-- nothing`);
    same(await names(db), ["a;", "b"], "The rows");
  },

  async "each violation has its class"(db) {
    await add(db, "Ann");
    await fails(add(db, "Ann"), UniqueViolationError, "A duplicate");
    await fails(db.execute(insert(notes).values({ id: 1, ownerId: 99 })), ForeignKeyViolationError, "A missing parent");
    await fails(db.execute(sql`INSERT INTO ${owners} (name) VALUES (NULL)`), NotNullViolationError, "A null");
    await fails(db.all(sql`SELECT * FROM aludel_conformance_nothing`), DatabaseError, "A missing table");
  },

  async "a batch takes effect whole or not at all"(db) {
    const ann = insert(owners).values({ name: "Ann" });
    await fails(db.batch([ann, ann]), UniqueViolationError, "A batch with a duplicate");
    same(await names(db), [], "The rows after it");
    same(
      await db.batch([ann.returning({ name: owners.c.name }), select(notes)]),
      [[{ name: "Ann" }], []],
      "The results",
    );
  },

  async "a transaction commits, rolls back and has savepoints, or is refused"(db) {
    const committing = db.transaction(async (tx) => {
      await add(tx, "Ann");
      await fails(
        tx.transaction(async (inner) => [await add(inner, "Bob"), await add(inner, "Ann")]),
        UniqueViolationError,
        "A savepoint",
      );
      await add(tx, "Cy");
    });
    if (isBatchOnly(db.dialect)) {
      await fails(committing, Error, "A transaction");
      return same(await names(db), [], "The rows after it");
    }
    await committing;
    await fails(
      db.transaction(async (tx) => [await add(tx, "Di"), await add(tx, "Cy")]),
      UniqueViolationError,
      "A transaction",
    );
    same(await names(db), ["Ann", "Cy"], "The rows");
  },

  async "a transaction that SQL text leaves open is noticed"(db) {
    await fails(db.execute(sql`BEGIN; INSERT INTO ${owners} (name) VALUES ('Ann')`), Error, "The script");
    await add(db, "Bob");
    same(await names(db), ["Bob"], "The rows");
  },

  async "calls at the same time each get their own answer"(db) {
    const wanted = Array.from({ length: 20 }, (_, i) => `n${i}`);
    const returned = wanted.map((name) =>
      db.scalar(insert(owners).values({ name }).returning({ name: owners.c.name })),
    );
    same(await Promise.all(returned), wanted, "The answers");
  },

  async "a stream gives every row, and can be left"(db) {
    const ids = Array.from({ length: 1200 }, (_, id) => id);
    await db.execute(insert(samples).values(ids.map((id) => ({ id }))));
    const query = select({ id: samples.c.id }).from(samples).orderBy(samples.c.id);
    const seen = [];
    for await (const { id } of db.stream(query)) seen.push(id);
    same(seen, ids, "The rows");
    for await (const { id } of db.stream(query)) if (id === 3) break;
    same((await db.execute(deleteFrom(samples).allRows())).rowCount, ids.length, "A DELETE after it");
  },
};
