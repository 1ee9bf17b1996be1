// What a database would refuse, or Aludel before it.
import { alias, count, insert, integer, literal, recursiveCte, rowNumber, select, table, union, update } from "aludel";
import { byUser, db, onMariadb, onSqlite, posts, samples, tags, users } from "../blog.ts";

const letters = table("letters", {
  fromId: integer().references(() => users.c.id),
  toId: integer().references(() => users.c.id),
});

await db.all(select(users).join(posts).join(tags));
// @ts-expect-error: no foreign key links
await db.all(select(users).join(tags));

await db.all(select(users).join(letters, letters.c.toId.eq(users.c.id)));
// @ts-expect-error: several foreign keys
await db.all(select(users).join(letters));

const boss = alias(users, "boss");
await db.all(select(users).join(boss, boss.c.id.eq(users.c.bossId)));
// @ts-expect-error: in FROM twice
await db.all(select(users).join(users, users.c.id.eq(users.c.bossId)));

const titles = select({ title: posts.c.title }).from(posts);
await db.all(titles.distinct().orderBy(posts.c.title.desc()));
// @ts-expect-error: every sort key must be selected
await db.all(titles.distinct().orderBy(posts.c.price));
// @ts-expect-error: every sort key must be selected
await db.all(titles.orderBy(posts.c.price).distinct());

await db.all(select(posts).distinctOn(posts.c.userId).orderBy(posts.c.userId, posts.c.price));
// @ts-expect-error: must start with the keys of distinctOn()
await db.all(select(posts).distinctOn(posts.c.userId).orderBy(posts.c.price));

const added = insert(users).values({ name: "Ann" });
await db.execute(added.onConflict(users.c.name).doNothing());
// @ts-expect-error: does not declare as a unique key
await db.execute(added.onConflict(users.c.bossId).doNothing());

const tagged = insert(tags).values({ postId: 1, label: "new", weight: 1 });
await db.execute(tagged.onConflict(tags.c.postId, tags.c.label).doNothing());
// @ts-expect-error: does not declare as a unique key
await db.execute(tagged.onConflict(tags.c.postId).doNothing());

const outer = select(users).leftJoin(posts, byUser);
await db.all(outer.forUpdate({ of: [users] }));
await onMariadb.all(outer.forUpdate());
// @ts-expect-error: PostgreSQL has no row locks on the optional side
await db.all(outer.forUpdate());

const numbered = select({ n: rowNumber().over() }).from(users).forUpdate();
await onMariadb.all(numbered);
// @ts-expect-error: PostgreSQL has no row locks beside a window function
await db.all(numbered);

await db.all(union(titles, titles));
// @ts-expect-error: PostgreSQL has no row locks beside a window function, inside a set operation
await db.all(union(titles.forUpdate(), titles));

const counted = select({ n: count() }).from(users);
await db.all(counted);
// @ts-expect-error: no rows of a table to lock
await db.all(counted.forUpdate());

const start = select({ n: users.c.id }).from(users);
const once = recursiveCte(start, "r", (self) => select(self).where(self.c.n.lt(0)).distinct());
await onSqlite.all(select(once));
// @ts-expect-error: MariaDB has no DISTINCT in the step of a recursive CTE
await onMariadb.all(select(once));
// @ts-expect-error: cannot have aggregates
await db.all(select(recursiveCte(start, "r", (self) => select({ n: count() }).from(self))));

update(samples).set({ text: samples.c.state, state: samples.c.state });
update(samples).set({ state: literal("live") });
// @ts-expect-error: is an enumeration
update(samples).set({ state: samples.c.text });
