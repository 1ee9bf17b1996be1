// Each of these gets one sentence, at the start of its message.
import { rowNumber, select, when } from "aludel";
import { db, posts, tags, users } from "../blog.ts";

const band = when(users.c.id.eq(1), "first");
await db.all(select({ band: band.else(null) }).from(users));
// @ts-expect-error: when() needs else()
await db.all(select({ band }).from(users));

await db.all(select({ n: rowNumber().over() }).from(users));
// @ts-expect-error: a window function needs over()
await db.all(select({ n: rowNumber() }).from(users));

let query = select(users);
query = query.where(users.c.name.eq("Ann"));
query = query.where(users.c.bossId.isNotNull()).orderBy(users.c.name).limit(1);
// @ts-expect-error: table 'posts' is not in FROM; to reassign a query
query = query.where(posts.c.title.eq("Bread"));
// The variable's type does not learn of the first join, which the second follows.
if (Math.random() < 1) query = query.join(posts);
if (Math.random() < 1) query = query.join(tags);
await db.all(query);
