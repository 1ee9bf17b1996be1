import { cast, deleteFrom, except, select, subquery, text, union } from "aludel";
import { db, posts, users } from "../blog.ts";

const people = select({ id: users.c.id, text: users.c.name }).from(users);

union(people, select({ text: posts.c.title, id: posts.c.id }).from(posts));
// @ts-expect-error: column 'text' is not in every query of the set operation
union(people, select({ id: posts.c.id }).from(posts));

except(people, people, select({ id: 1, text: "a" }));
// @ts-expect-error: column 'more' is not in every query
except(people, people, select({ id: 1, text: "a", more: 2 }));

union(people, select({ id: posts.c.id, text: cast(posts.c.price, text()) }).from(posts));
// @ts-expect-error: column 'text' is text in one query and decimal in another
union(people, select({ id: posts.c.id, text: posts.c.price }).from(posts));

await db.scalar(select({ id: users.c.id }).from(users));
// @ts-expect-error: this query must select exactly one column
await db.scalar(people);

await db.all(deleteFrom(users).allRows().returning(users));
// @ts-expect-error: this statement returns no rows; add returning(), or use execute()
await db.all(deleteFrom(users).allRows());

const whole = select({ item: users }).from(users);
union(whole, select({ item: { bossId: posts.c.id, id: 1, name: "a" } }).from(posts));
// @ts-expect-error: column 'item.name' is text in one query and integer in another
union(whole, select({ item: { bossId: 1, id: 1, name: posts.c.id } }).from(posts));

union(whole, whole);
// @ts-expect-error: column 'item' is an object in one query and integer in another
union(whole, select({ item: posts.c.id }).from(posts));

await db.all(select(subquery(select(users), "s")));
// @ts-expect-error: 'item' is an object, but the rows of a subquery or CTE are flat
await db.all(select(subquery(whole, "s")));
