import { count, max, rowNumber, scalar, select, subquery, sum, update } from "aludel";
import { byUser, db, posts, tags, users } from "../blog.ts";

const counted = select({ name: users.c.name, n: count() }).from(users);
const total = select({ n: count() }).from(users);

await db.all(counted.groupBy(users.c.name));
// @ts-expect-error: users.name must be in GROUP BY or inside an aggregate
await db.all(counted);

// A primary key covers the table's other columns, if it is there whole.
await db.all(counted.groupBy(users.c.id));
// @ts-expect-error: users.name must be in GROUP BY or inside an aggregate
await db.all(counted.groupBy(users.c.bossId));

const weights = select({ weight: tags.c.weight }).from(tags);
await db.all(weights.groupBy(tags.c.postId).groupBy(tags.c.label));
// @ts-expect-error: tags.weight must be in GROUP BY or inside an aggregate
await db.all(weights.groupBy(tags.c.postId));

await db.all(select(users).join(posts).groupBy(users.c.id));
// @ts-expect-error: users.name must be in GROUP BY or inside an aggregate
await db.all(select(users).join(posts).groupBy(posts.c.id));

const lower = users.c.name.lower();
await db.all(select({ name: lower }).from(users).groupBy(lower));
// @ts-expect-error: users.name must be in GROUP BY or inside an aggregate
await db.all(select({ name: users.c.name }).from(users).groupBy(lower));

await db.all(total.having(max(users.c.name).gt("a")));
// @ts-expect-error: users.name must be in GROUP BY or inside an aggregate
await db.all(total.having(users.c.name.gt("a")));

await db.all(total.orderBy(max(users.c.name).desc()));
// @ts-expect-error: users.name must be in GROUP BY or inside an aggregate
await db.all(total.orderBy(users.c.name.desc()));

await db.all(select(users).orderBy(count().over()));
// @ts-expect-error: users.name must be in GROUP BY or inside an aggregate
await db.all(select(users).orderBy(count()));

// In a subquery, a column of the query around it is a constant; it is that query which must group by it.
const ownCount = scalar(
  select({ n: count().add(users.c.id) })
    .from(posts)
    .where(byUser),
);
await db.all(select({ ownCount }).from(users).groupBy(users.c.id));
// @ts-expect-error: users.id must be in GROUP BY or inside an aggregate
await db.all(select({ ownCount }).from(users).groupBy(users.c.name));

await db.all(select(subquery(counted.groupBy(users.c.name), "s")));
// @ts-expect-error: users.name must be in GROUP BY or inside an aggregate
await db.all(select(subquery(counted, "s")));

await db.all(total.having(count().gt(1)));
// @ts-expect-error: an aggregate cannot be used in WHERE; use having() or a subquery
await db.all(total.where(count().gt(1)));

await db.all(total.join(posts, scalar(total).gt(1)));
// @ts-expect-error: an aggregate cannot be used in ON
await db.all(total.join(posts, count().gt(1)));

await db.all(total.groupBy(users.c.id));
// @ts-expect-error: an aggregate cannot be used in GROUP BY
await db.all(total.groupBy(max(users.c.id)));

await db.execute(
  update(posts)
    .set({ userId: scalar(total) })
    .allRows(),
);
// @ts-expect-error: an aggregate cannot be used in SET
await db.execute(update(posts).set({ userId: count() }).allRows());

await db.all(select({ n: sum(count()).over() }).from(users));
// @ts-expect-error: an aggregate cannot contain an aggregate
await db.all(select({ n: sum(count()) }).from(users));

const isFirst = rowNumber().over().eq(1);
await db.all(select(users).orderBy(isFirst));
// @ts-expect-error: a window function cannot be used in WHERE
await db.all(select(users).where(isFirst));

await db.all(total.orderBy(isFirst));
// @ts-expect-error: a window function cannot be used in HAVING
await db.all(total.having(isFirst));
