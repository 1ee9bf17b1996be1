import {
  alias,
  count,
  cte,
  deleteFrom,
  exists,
  insert,
  lateral,
  literal,
  nested,
  rowNumber,
  select,
  subquery,
  union,
  update,
} from "aludel";
import { byUser, db, posts, tags, users } from "../blog.ts";

const everyone = select(users);
const withPosts = everyone.join(posts);

await db.all(select({ title: posts.c.title }).from(posts));
// @ts-expect-error: table 'posts' is not in FROM
await db.all(select({ title: posts.c.title }).from(users));

await db.all(select({ deep: { post: posts } }).from(posts));
// @ts-expect-error: table 'posts' is not in FROM
await db.all(select({ deep: { post: posts } }).from(users));

await db.all(withPosts.where(posts.c.id.gt(1)));
// @ts-expect-error: table 'posts' is not in FROM
await db.all(everyone.where(posts.c.id.gt(1)));

await db.all(withPosts.orderBy(posts.c.id.desc().nullsLast()));
// @ts-expect-error: table 'posts' is not in FROM
await db.all(everyone.orderBy(posts.c.id.desc().nullsLast()));

await db.all(withPosts.groupBy(users.c.id, posts.c.title));
// @ts-expect-error: table 'posts' is not in FROM
await db.all(everyone.groupBy(users.c.id, posts.c.title));

await db.all(withPosts.groupBy(users.c.id).having(count(posts.c.id).gt(1)));
// @ts-expect-error: table 'posts' is not in FROM
await db.all(everyone.groupBy(users.c.id).having(count(posts.c.id).gt(1)));

await db.all(withPosts.distinctOn(posts.c.title));
// @ts-expect-error: table 'posts' is not in FROM
await db.all(everyone.distinctOn(posts.c.title));

const numbered = select({ n: rowNumber().over({ partitionBy: [posts.c.userId] }) });
await db.all(numbered.from(posts));
// @ts-expect-error: table 'posts' is not in FROM
await db.all(numbered.from(users));

// An alias is another table.
const boss = alias(users, "boss");
await db.all(select({ name: boss.c.name }).from(boss));
// @ts-expect-error: table 'users' is not in FROM
await db.all(select({ name: users.c.name }).from(boss));

// ON sees only the tables that are joined by then.
const byPost = tags.c.postId.eq(posts.c.id);
await db.all(everyone.join(posts).join(tags, byPost));
// @ts-expect-error: table 'posts' is not visible where it is used
await db.all(everyone.join(tags, byPost).join(posts));

// A subquery may use the tables around it, at any depth.
const ownPosts = select(posts).where(byUser);
await db.all(everyone.where(exists(ownPosts)));
// @ts-expect-error: table 'users' is not in FROM
await db.all(select(tags).where(exists(ownPosts)));

const hasPosts = exists(select(tags).where(exists(ownPosts)));
await db.all(select({ hasPosts }).from(users));
// @ts-expect-error: table 'users' is not in FROM
await db.all(select({ hasPosts }));

await db.all(select({ posts: nested(ownPosts) }).from(users));
// @ts-expect-error: table 'users' is not in FROM
await db.all(select({ posts: nested(ownPosts) }));

// Its own tables stay inside it.
await db.all(withPosts.where(exists(ownPosts), posts.c.id.gt(1)));
// @ts-expect-error: table 'posts' is not in FROM
await db.all(everyone.where(exists(ownPosts), posts.c.id.gt(1)));

await db.all(everyone.crossJoin(lateral(ownPosts, "own")));
// @ts-expect-error: use lateral() for a subquery
await db.all(everyone.crossJoin(subquery(ownPosts, "own")));

await db.all(everyone.crossJoin(cte(ownPosts.join(users), "own")));
// @ts-expect-error: table 'users' is not in the FROM of the CTE
await db.all(everyone.crossJoin(cte(ownPosts, "own")));

await db.all(union(select(posts), ownPosts.join(users)));
// @ts-expect-error: table 'users' is not in FROM
await db.all(union(select(posts), ownPosts));

const retitle = update(posts).set({ title: users.c.name });
await db.execute(retitle.from(users).where(byUser));
// @ts-expect-error: table 'users' is not in FROM
await db.execute(retitle.allRows());

await db.execute(deleteFrom(posts).using(users).where(byUser));
// @ts-expect-error: table 'users' is not in FROM
await db.execute(deleteFrom(posts).where(byUser));

await db.execute(deleteFrom(posts).allRows().returning(posts));
// @ts-expect-error: RETURNING cannot use a column of table 'users'
await db.execute(deleteFrom(posts).allRows().returning(users));

await db.execute(insert(users).values({ name: literal("a") }));
// @ts-expect-error: VALUES cannot use a column of table 'posts'
await db.execute(insert(users).values({ name: posts.c.title }));
