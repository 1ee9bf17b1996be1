import {
  bigint,
  bytes,
  count,
  decimal,
  insert,
  integer,
  naming,
  nested,
  select,
  sql,
  subquery,
  sum,
  table,
  text,
  timestamp,
  union,
  update,
  UsageError,
  ValueError,
} from "aludel";
import { beforeAll, describe, expect, it } from "vitest";
import { byUser, createBlog, posts, users } from "../support/blog.ts";
import { eachDatabase } from "../support/databases.ts";

eachDatabase((t) => {
  beforeAll(() => createBlog(t.db));
  const names = select(users.c.name).from(users);

  describe("one column", () => {
    it("has it under its key, and another expression under `value`", async () => {
      expect(await t.db.all(select(users.c.bossId).from(users).where(users.c.id.eq(2)))).toEqual([{ bossId: 1 }]);
      expect(await t.db.all(select(count()).from(users))).toEqual([{ value: 3 }]);
      const bosses = subquery(select(users.c.bossId).from(users), "bosses");
      expect(
        await t.db.scalars(names.where(users.c.id.in(select(bosses.c.bossId).from(bosses))).orderBy(users.c.id)),
      ).toEqual(["Ann", "Bob"]);
    });

    it("nests one row, or one column", async () => {
      const own = (selection) => select(selection).from(posts).where(byUser).orderBy(posts.c.id.desc());
      const query = select({
        last: nested.first(own({ price: posts.c.price })),
        views: nested.scalars(own(posts.c.views)),
      });
      expect(await t.db.all(query.from(users).orderBy(users.c.id))).toEqual([
        { last: { price: "0.20" }, views: [null, 10] },
        { last: { price: "12.50" }, views: [7] },
        { last: null, views: [] },
      ]);
      expect(() => nested.scalars(select(posts))).toThrow("must select one column, not 6");
    });
  });

  describe("page()", () => {
    const authors = select(posts.c.userId).from(posts);

    it.each([
      ["plain", names.orderBy(users.c.id), 3],
      ["joined", names.leftJoin(posts).orderBy(users.c.id, posts.c.id), 4],
      ["distinct", authors.distinct().orderBy(posts.c.userId), 2],
      ["grouped", authors.groupBy(posts.c.userId).orderBy(posts.c.userId), 2],
      ["grouped and filtered", select(sum(posts.c.price)).from(posts).groupBy(posts.c.userId).having(count().gt(1)), 1],
      ["aggregate", select(count()).from(posts), 1],
      ["combined", union(names, select({ name: posts.c.title }).from(posts)).orderBy((c) => c.name), 6],
      [
        "nested",
        select({ titles: nested(select(posts.c.title).from(posts).where(byUser).orderBy(posts.c.id)) })
          .from(users)
          .orderBy(users.c.id),
        3,
      ],
      ["empty", names.where(false), 0],
    ])("gives each page of a %s query, and the same total", async (_, query, total) => {
      const all = await t.db.all(query);
      for (const size of [1, 3])
        for (const page of [1, 2, 9])
          expect(await t.db.page(query, { size, page })).toEqual({
            rows: all.slice((page - 1) * size, page * size),
            total,
          });
    });

    it("counts only when the page does not tell", async () => {
      expect(await t.statements(() => t.db.page(names.orderBy(users.c.id), { size: 2, page: 2 }))).toHaveLength(1);
    });

    it("refuses numbers that are no page, and a query that has its own limit", async () => {
      for (const options of [{ size: 0 }, { size: 1.5 }, { size: 1, page: 0 }, { size: 1, page: NaN }, {}])
        await expect(t.db.page(names, options)).rejects.toThrow(ValueError);
      await expect(t.db.page(names.limit(1), { size: 1 })).rejects.toThrow(UsageError);
    });
  });

  describe("a cursor", () => {
    const events = table("events", {
      id: bigint().primaryKey(),
      at: timestamp(),
      cost: decimal(6, 2).nullable(),
      label: text(),
    });

    async function walk(query) {
      const seen = [];
      for (let cursor, row; (row = await t.db.first(query.after(cursor))); cursor = query.cursor(row)) {
        expect(query.cursor(row)).toMatch(/^[\w-]+$/);
        if (seen.push(row) > 9) break;
      }
      return seen;
    }

    it("leads through every row, whatever the types of the keys", async () => {
      await t.create(events);
      const rows = [3n, 2n ** 60n, 1n, 2n].map((id, i) => ({
        id,
        at: new Date(i >> 1),
        cost: i % 2 ? "1.50" : null,
        label: `é/?${i % 2}`,
      }));
      await t.db.execute(insert(events).values(rows));
      const { id, at, cost, label } = events.c;
      for (const keys of [
        [at.desc(), id],
        [cost.desc().nullsLast(), id.desc()],
        [label, at],
      ]) {
        const query = select(events).orderBy(...keys);
        expect(await walk(query)).toEqual(await t.db.all(query));
      }
    });

    it.runIf(t.name === "postgres")("skips no row within a millisecond", async () => {
      await t.create(events);
      await t.db.execute(sql`ALTER TABLE events ALTER at TYPE timestamptz(6)`);
      await t.db.execute(
        sql`INSERT INTO events SELECT n, '2024-01-01Z'::timestamptz + n * interval '1 microsecond', NULL, '' FROM generate_series(1, 3) n`,
      );
      expect((await walk(select(events).orderBy(events.c.at.desc(), events.c.id))).map(({ id }) => id)).toEqual([
        3n,
        2n,
        1n,
      ]);
    });

    it("is refused if it is damaged, or from another order", () => {
      const blobs = table("blobs", { id: integer(), data: bytes() });
      const query = select(blobs).orderBy(blobs.c.data, blobs.c.id);
      const cursor = query.cursor({ id: 1, data: new Uint8Array([255]) });
      expect(() => query.after(cursor)).not.toThrow();
      const changed = [...cursor].map(
        (letter, i) => cursor.slice(0, i) + (letter === "a" ? "b" : "a") + cursor.slice(i + 1),
      );
      for (const text of ["", "é%", cursor.slice(1), `${cursor}0`, ...changed])
        expect(() => query.after(text)).toThrow("The cursor given to after() is damaged");
      expect(() => select(blobs).orderBy(blobs.c.data.desc(), blobs.c.id).after(cursor)).toThrow(ValueError);
    });
  });

  describe("an empty patch", () => {
    const notes = table("notes", { id: integer().primaryKey(), body: text(), edits: integer().onUpdate(() => 9) });
    const note = { id: 1, body: "a", edits: 0 };
    const patch = (id: number) => update(notes).set({ body: undefined }).where(notes.c.id.eq(id));

    it("changes nothing, and counts the rows that it is for", async () => {
      await t.create(notes);
      await t.db.execute(insert(notes).values(note));
      expect(await t.db.execute(patch(1))).toMatchObject({ rowCount: 1, rows: [] });
      expect(await t.db.execute(patch(2))).toMatchObject({ rowCount: 0 });
      expect(await t.db.execute(patch(1).from(posts).where(posts.c.userId.eq(notes.c.id)))).toMatchObject({
        rowCount: 1,
      });
      if (t.has("updateReturning")) expect(await t.db.all(patch(1).returning(notes))).toEqual([note]);
      const upsert = insert(notes)
        .values({ ...note, body: "b" })
        .onConflict()
        .doUpdate({});
      await t.db.execute(upsert);
      if (t.has("updateReturning")) expect(await t.db.all(upsert.returning(notes))).toEqual([note]);
      expect(await t.db.all(select(notes))).toEqual([note]);
      await expect(t.db.execute(update(notes).set({}))).rejects.toThrow("has no condition");
    });
  });

  it("names columns by a rule, unless they name themselves", async () => {
    const snake = naming("snake_case");
    const pages = snake.table("pages", {
      pageId: integer(),
      rawHTMLBody: text(),
      line2: text(),
      oldName: text().named("OldName"),
    });
    const ids = snake.view("page_ids", select({ theId: pages.c.pageId }).from(pages));
    await t.create(pages, ids);
    await t.db.execute(insert(pages).values({ pageId: 1, rawHTMLBody: "a", line2: "b", oldName: "c" }));
    expect(await t.db.all(sql`SELECT * FROM ${pages}`)).toEqual([
      { page_id: 1, raw_html_body: "a", line2: "b", OldName: "c" },
    ]);
    expect(await t.db.all(sql`SELECT * FROM ${ids}`)).toEqual([{ the_id: 1 }]);
    expect(await t.db.all(select(ids))).toEqual([{ theId: 1 }]);
  });
});
