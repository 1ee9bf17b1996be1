import { cte, deleteFrom, insert, param, scalar, select, sql, update } from "aludel";
import { expectTypeOf } from "expect-type";
import { byUser, db, posts, tags, users, type Post, type User } from "../blog.ts";

const ann = insert(users).values({ name: "Ann" });
expectTypeOf(await db.one(ann.returning(users))).toEqualTypeOf<User>();
expectTypeOf(await db.one(ann.returning({ id: users.c.id, more: { boss: users.c.bossId.add(1) } }))).toEqualTypeOf<{
  id: number;
  more: { boss: number | null };
}>();
expectTypeOf((await db.execute(ann.returning(users))).insertedPrimaryKey).toEqualTypeOf<{ id: number } | undefined>();

const tag = insert(tags).values({ postId: 1, label: "a", weight: 1 });
expectTypeOf((await db.execute(tag)).insertedPrimaryKey).toEqualTypeOf<{ postId: number; label: string } | undefined>();

// Rows may differ in their columns, and hold expressions and parameters.
const someone = scalar(select({ id: users.c.id }).from(users).limit(1));
const several = insert(users).values([
  { name: param("name") },
  { name: sql`'x'`, bossId: someone },
  { name: "c", bossId: null },
]);
expectTypeOf(await db.all(several.returning(users), { params: { name: "a" } })).toEqualTypeOf<User[]>();

const copy = insert(users).select(select({ name: posts.c.title }).from(posts));
expectTypeOf(await db.scalars(copy.returning({ id: users.c.id }))).toEqualTypeOf<number[]>();

const upsert = ann
  .onConflict(users.c.name)
  .doUpdate((excluded) => ({ bossId: excluded.bossId }), { where: (excluded) => excluded.id.gt(users.c.id) });
expectTypeOf(await db.oneOrNone(upsert.returning(users))).toEqualTypeOf<User | null>();
expectTypeOf(await db.all(ann.onConflict().doNothing().returning(users))).toEqualTypeOf<User[]>();

const retitle = update(posts).set({ title: users.c.name, price: undefined }).from(users).where(byUser);
expectTypeOf(await db.all(retitle.returning(posts))).toEqualTypeOf<Post[]>();
expectTypeOf((await db.execute(retitle)).rows).toEqualTypeOf<never[]>();

const removed = deleteFrom(posts).using(users).where(byUser).returning({ price: posts.c.price });
expectTypeOf(await db.all(select(cte(removed, "removed")))).toEqualTypeOf<{ price: string }[]>();
