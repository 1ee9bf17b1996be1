import { coalesce, max, select } from "aludel";
import { db, posts, tags, users } from "../blog.ts";

const pair = select({ name: users.c.name, title: posts.c.title }).from(users);

(await db.one(pair.leftJoin(posts))).name.length;
// @ts-expect-error: possibly 'null'
(await db.one(pair.leftJoin(posts))).title.length;

(await db.one(pair.rightJoin(posts))).title.length;
// @ts-expect-error: possibly 'null'
(await db.one(pair.rightJoin(posts))).name.length;

(await db.one(pair.join(posts))).name.length;
// @ts-expect-error: possibly 'null'
(await db.one(pair.fullJoin(posts))).name.length;

(await db.scalar(select({ n: coalesce(max(users.c.id), 0) }).from(users))).toFixed();
// @ts-expect-error: possibly 'null'
(await db.scalar(select({ n: max(users.c.id) }).from(users))).toFixed();

// An assignment cannot hide that a column became nullable.
let titles = pair.join(posts);
titles = titles.leftJoin(tags);
// @ts-expect-error: Type 'null' is not assignable to type 'string'
titles = titles.rightJoin(tags);
