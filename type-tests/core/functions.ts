import * as a from "aludel";
import * as my from "aludel/mysql";
import * as pg from "aludel/postgres";
import * as lite from "aludel/sqlite";
import { expectTypeOf } from "expect-type";
import { byUser, db, onMariadb, onSqlite, posts, samples, users } from "../blog.ts";

const { select } = a;
const { int, money, text, note, day, at, doc } = samples.c;

const scalars = {
  padded: a.lpad(text, 3),
  paddedNote: a.rpad(note, 3),
  found: a.regexpSubstr(text, "a"),
  root: a.sqrt(int),
  larger: a.greatest(money, "1.00"),
  days: a.dateDiff(day, "2024-01-01", "day"),
  local: a.inTimeZone(at, "UTC"),
  moment: a.fromEpoch(a.epoch(at)),
};
expectTypeOf(await db.one(select(scalars).from(samples))).toEqualTypeOf<{
  padded: string;
  paddedNote: string | null;
  found: string | null;
  root: number | null;
  larger: string;
  days: number;
  local: Date;
  moment: Date;
}>();

const aggregates = {
  joined: a.stringAgg(text, ",", int),
  notes: a.arrayAgg(note),
  median: a.percentileCont(money, 0.5),
  middle: a.percentileDisc(int, 0.5),
  every: a.boolAnd(int.gt(0)),
};
expectTypeOf(await db.one(select(aggregates).from(samples))).toEqualTypeOf<{
  joined: string | null;
  notes: string[];
  median: string | null;
  middle: number | null;
  every: boolean | null;
}>();

const neighbours = { plain: a.lag(int).over(), filled: a.lag(int, 1, 0).over(), note: a.lead(note, 1, "").over() };
expectTypeOf(await db.one(select(neighbours).from(samples))).toEqualTypeOf<{
  plain: number | null;
  filled: number;
  note: string | null;
}>();

const report = select({ int, text, level: a.grouping(text), n: a.count() }).from(samples);
expectTypeOf(await db.one(report.groupBy(int, a.rollup(text)))).toEqualTypeOf<{
  int: number;
  text: string | null;
  level: number;
  n: number;
}>();
// @ts-expect-error: must be in GROUP BY
await db.one(report.groupBy(a.cube(text)));

// Sources.
const rates = a.values({ rate: a.decimal(3, 1), note: a.text().nullable() }, [{ rate: "1.5", note: null }], "rates");
expectTypeOf(await db.one(select(rates))).toEqualTypeOf<{ rate: string; note: string | null }>();
// @ts-expect-error: not assignable to type 'string'
a.values({ rate: a.decimal(3, 1) }, [{ rate: 1.5 }], "rates");

expectTypeOf(await db.one(select(a.series(1, 3, "n")))).toEqualTypeOf<{ value: number }>();
const tags = a.jsonElements(doc.get("tags"), "tags");
expectTypeOf(await db.scalar(select(tags.c.index).from(samples, tags))).toEqualTypeOf<number>();
// @ts-expect-error: 'samples' is not in FROM
await db.all(select(tags));

// What only some databases have.
const matching = select(samples).where(a.regexpLike(text, "a"));
await onMariadb.all(matching);
// @ts-expect-error: SQLite has no regular expressions
await onSqlite.all(matching);

const local = select(a.inTimeZone(at, "UTC")).from(samples);
await onMariadb.all(local);
// @ts-expect-error: SQLite has no named time zones
await onSqlite.all(local);

const merge = a.mergeInto(posts).using(users, byUser).whenMatched().update({ title: users.c.name });
await db.execute(merge);
// @ts-expect-error: MariaDB has no MERGE
await onMariadb.execute(merge);

expectTypeOf(await db.explain(select(users), { analyze: true })).toEqualTypeOf<string>();
await onSqlite.explain(select(users));
// @ts-expect-error: not assignable
await onSqlite.explain(select(users), { analyze: true });

const batch = a.deleteFrom(posts).allRows().orderBy(posts.c.id);
await onSqlite.execute(batch.limit(a.param("size")), { params: { size: 1 } });
// @ts-expect-error: 'users' is not in FROM
await onSqlite.execute(batch.orderBy(users.c.id).limit(1));

const notes = lite.fts5("notes", { body: a.text() });
const found = select(notes).where(lite.matches(notes, "bread"));
expectTypeOf(await onSqlite.one(found)).toEqualTypeOf<{ rowid: number; body: string }>();
// @ts-expect-error: PostgreSQL has no FTS5 tables
await db.one(found);

const byWords = select(posts).where(my.matches([posts.c.title], "bread"));
await onMariadb.all(byWords);
// @ts-expect-error: SQLite has no FULLTEXT indexes
await onSqlite.all(byWords);

const stays = a.table("stays", { days: pg.range(a.date()), at: pg.vector(2), took: pg.interval() });
const own = { end: stays.c.days.upper(), far: stays.c.at.l2Distance([0, 1]), at: stays.c.at, took: stays.c.took };
expectTypeOf(await db.one(select(own).from(stays))).toEqualTypeOf<{
  end: string | null;
  far: number;
  at: number[];
  took: pg.Interval;
}>();

await db.execute(pg.notify("orders"));
// @ts-expect-error: SQLite has no LISTEN or NOTIFY
await onSqlite.execute(pg.notify("orders"));
