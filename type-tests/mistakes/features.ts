import { cte, exceptAll, exists, insert, lateral, select, update } from "aludel";
import { toTsquery } from "aludel/postgres";
import { byUser, db, onMariadb, onMysql, onSqlite, posts, tags, users } from "../blog.ts";

const added = insert(users).values({ name: "Ann" }).returning(users);
await onMariadb.one(added);
// @ts-expect-error: MySQL has no RETURNING on INSERT
await onMysql.one(added);

await onMariadb.transaction((tx) => tx.one(added));
// @ts-expect-error: MySQL has no RETURNING on INSERT
await onMysql.transaction((tx) => tx.one(added));

const renamed = update(users).set({ name: "Ann" }).allRows().returning(users);
await onSqlite.all(renamed);
// @ts-expect-error: MariaDB has no RETURNING on UPDATE
await onMariadb.all(renamed);

await db.all(select(cte(renamed, "renamed")));
// @ts-expect-error: SQLite has no INSERT, UPDATE or DELETE inside WITH
await onSqlite.all(select(cte(renamed, "renamed")));

const inSubquery = select(tags).where(exists(select(users).fullJoin(posts)));
await onSqlite.all(inSubquery);
// @ts-expect-error: MySQL has no FULL JOIN
await onMysql.all(inSubquery);

const withLateral = select(users).crossJoin(lateral(select(posts).where(byUser), "own"));
await onMysql.all(withLateral);
// @ts-expect-error: MariaDB has no lateral joins
await onMariadb.all(withLateral);

await onMariadb.all(select(users).forUpdate());
// @ts-expect-error: SQLite has no row locks
await onSqlite.all(select(users).forUpdate());

await onMysql.all(select(users).forUpdate({ of: [users] }));
// @ts-expect-error: MariaDB has no row locks limited to some tables
await onMariadb.all(select(users).forUpdate({ of: [users] }));

await db.all(select(users).distinctOn(users.c.bossId));
// @ts-expect-error: SQLite has no DISTINCT ON
await onSqlite.all(select(users).distinctOn(users.c.bossId));

await onMysql.all(exceptAll(select(users), select(users)));
// @ts-expect-error: SQLite has no INTERSECT ALL or EXCEPT ALL
await onSqlite.all(exceptAll(select(users), select(users)));

const upsert = insert(users).values({ name: "Ann" }).onConflict();
await onSqlite.execute(upsert.doUpdate({ bossId: 1 }, { where: users.c.bossId.isNull() }));
// @ts-expect-error: MySQL has no conditions on an upsert
await onMysql.execute(upsert.doUpdate({ bossId: 1 }, { where: users.c.bossId.isNull() }));

await db.all(select({ query: toTsquery("english", "cat") }));
// @ts-expect-error: SQLite has no tsvector full-text search
await onSqlite.all(select({ query: toTsquery("english", "cat") }));
