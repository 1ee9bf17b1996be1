import {
  alias,
  coalesce,
  count,
  cte,
  except,
  exists,
  intersect,
  lateral,
  max,
  nested,
  or,
  recursiveCte,
  scalar,
  select,
  subquery,
  union,
  unionAll,
} from "aludel";
import { expectTypeOf } from "expect-type";
import { byUser, db, posts, tags, users, type Post, type User } from "../blog.ts";

// Joins: only the optional side of an outer join can be null.
const pair = select({ name: users.c.name, title: posts.c.title }).from(users);
expectTypeOf(await db.one(pair.join(posts, byUser))).toEqualTypeOf<{ name: string; title: string }>();
expectTypeOf(await db.one(pair.crossJoin(posts))).toEqualTypeOf<{ name: string; title: string }>();
expectTypeOf(await db.one(pair.from(users, posts))).toEqualTypeOf<{ name: string; title: string }>();
expectTypeOf(await db.one(pair.leftJoin(posts))).toEqualTypeOf<{ name: string; title: string | null }>();
expectTypeOf(await db.one(pair.rightJoin(posts))).toEqualTypeOf<{ name: string | null; title: string }>();
expectTypeOf(await db.one(pair.fullJoin(posts))).toEqualTypeOf<{ name: string | null; title: string | null }>();
expectTypeOf(await db.one(pair.leftJoin(posts).leftJoin(tags))).toEqualTypeOf<{ name: string; title: string | null }>();
expectTypeOf(await db.one(pair.join(posts).rightJoin(tags))).toEqualTypeOf<{
  name: string | null;
  title: string | null;
}>();

const boss = alias(users, "boss");
const withBoss = select({ name: users.c.name, boss: boss.c.name })
  .from(users)
  .leftJoin(boss, boss.c.id.eq(users.c.bossId));
expectTypeOf(await db.one(withBoss)).toEqualTypeOf<{ name: string; boss: string | null }>();

// Whole tables and nested objects.
expectTypeOf(await db.one(select({ user: users, post: posts }).from(users).leftJoin(posts))).toEqualTypeOf<{
  user: User;
  post: Post | null;
}>();
expectTypeOf(await db.one(select(users).rightJoin(posts))).toEqualTypeOf<{
  id: number | null;
  name: string | null;
  bossId: number | null;
}>();
const deep = select({ a: { name: users.c.name, b: { title: posts.c.title } }, yes: true, one: 1 })
  .from(users)
  .leftJoin(posts);
expectTypeOf(await db.one(deep)).toEqualTypeOf<{
  a: { name: string; b: { title: string | null } };
  yes: boolean;
  one: number;
}>();

// What is computed from an optional table can be null too, unless it never is.
const computed = select({
  upper: posts.c.title.upper(),
  sum: users.c.id.add(posts.c.id),
  same: users.c.id.eq(posts.c.id),
  missing: posts.c.id.isNull(),
  differs: posts.c.id.isDistinctFrom(1),
  fallback: coalesce(posts.c.title, users.c.name),
  stillOptional: coalesce(posts.c.id, posts.c.userId),
});
expectTypeOf(await db.one(computed.from(users).leftJoin(posts))).toEqualTypeOf<{
  upper: string | null;
  sum: number | null;
  same: boolean | null;
  missing: boolean;
  differs: boolean;
  fallback: string;
  stillOptional: number | null;
}>();
expectTypeOf(
  await db.scalar(
    select({ n: count(posts.c.id) })
      .from(users)
      .leftJoin(posts),
  ),
).toEqualTypeOf<number>();

// Subqueries as values.
const values = select({
  found: or(exists(select(posts).where(byUser)), exists(select(tags))),
  n: scalar(select({ n: count() }).from(posts).where(byUser)),
  grouped: scalar(select({ n: count() }).from(posts).where(byUser).groupBy(posts.c.userId)),
  title: scalar(select({ title: posts.c.title }).from(posts).limit(1)),
  writes: users.c.id.in(select({ id: posts.c.userId }).from(posts)),
  leads: users.c.id.in(select({ id: boss.c.bossId }).from(boss)),
}).from(users);
expectTypeOf(await db.one(values)).toEqualTypeOf<{
  found: boolean;
  n: number;
  grouped: number | null;
  title: string | null;
  writes: boolean;
  leads: boolean | null;
}>();

const borrowed = select({ found: users.c.id.in(select({ id: posts.c.id })) }).from(users);
expectTypeOf(await db.scalar(borrowed.join(posts))).toEqualTypeOf<boolean>();
expectTypeOf(await db.scalar(borrowed.leftJoin(posts))).toEqualTypeOf<boolean | null>();

// Collections, to any depth.
const labels = nested(select({ label: tags.c.label }).from(tags).where(tags.c.postId.eq(posts.c.id)));
const tree = select({ posts: nested(select({ post: posts, labels }).from(posts).where(byUser)) }).from(users);
expectTypeOf(await db.one(tree)).toEqualTypeOf<{ posts: { post: Post; labels: { label: string }[] }[] }>();

// Subqueries as tables.
const totals = select({ userId: posts.c.userId, n: count(), top: max(posts.c.price) })
  .from(posts)
  .groupBy(posts.c.userId);
expectTypeOf(await db.one(select(subquery(totals, "t")))).toEqualTypeOf<{
  userId: number;
  n: number;
  top: string | null;
}>();
const named = cte(totals, "totals");
const joined = select({ n: named.c.n.add(1) })
  .from(users)
  .leftJoin(named, named.c.userId.eq(users.c.id));
expectTypeOf(await db.scalar(joined)).toEqualTypeOf<number | null>();
const latest = lateral(select(posts).where(byUser).limit(1), "latest");
expectTypeOf(await db.one(select({ latest }).from(users).leftJoin(latest, true))).toEqualTypeOf<{
  latest: Post | null;
}>();

const chain = recursiveCte(select({ id: users.c.id, depth: 0 }).from(users), "chain", (self) =>
  select({ id: users.c.bossId, depth: self.c.depth.add(1) })
    .from(users)
    .join(self, self.c.id.eq(users.c.id)),
);
expectTypeOf(await db.one(select(chain))).toEqualTypeOf<{ id: number | null; depth: number }>();

// Set operations match by key, and a column can be null if it can in any query.
const names = select({ id: users.c.id, text: users.c.name }).from(users);
const bosses = select({ text: users.c.name, id: users.c.bossId }).from(users);
expectTypeOf(await db.one(union(names, names, bosses))).toEqualTypeOf<{ id: number | null; text: string }>();
expectTypeOf(
  await db.one(
    except(intersect(names, names), names)
      .orderBy((c) => c.text.desc())
      .limit(1),
  ),
).toEqualTypeOf<{ id: number; text: string }>();
const tagged = unionAll(select({ from: "user" }).from(users), select({ from: "post" }).from(posts));
expectTypeOf(await db.scalar(tagged)).toEqualTypeOf<string>();

// The other clauses leave the row as it is.
const page = select(users)
  .distinct()
  .orderBy(users.c.bossId.desc().nullsLast(), users.c.id)
  .after({ id: 1, bossId: null })
  .limit(5)
  .offset(5);
expectTypeOf(await db.one(page)).toEqualTypeOf<User>();
expectTypeOf(await db.one(select(users).distinctOn(users.c.bossId))).toEqualTypeOf<User>();
expectTypeOf(await db.one(select(users).forUpdate({ ifLocked: "skip", of: [users] }))).toEqualTypeOf<User>();
