// Values of type `any`, as from JSON.parse(), are accepted and checked at run time. They do not spread to results.
import { insert, select, update } from "aludel";
import { expectTypeOf } from "expect-type";
import { db, posts, users, type User } from "../blog.ts";

declare const body: ReturnType<typeof JSON.parse>;

expectTypeOf(await db.all(insert(users).values(body).returning(users))).toEqualTypeOf<User[]>();
expectTypeOf(await db.all(insert(users).values({ name: body.name }).returning(users))).toEqualTypeOf<User[]>();
expectTypeOf(await db.all(update(users).set(body).allRows().returning(users))).toEqualTypeOf<User[]>();
expectTypeOf(await db.all(select(users).where(users.c.id.eq(body.id), users.c.id.in(body.ids)))).toEqualTypeOf<
  User[]
>();

const search = posts.c.title.contains(body.words);
await db.all(select(posts).where(search));
// @ts-expect-error: table 'posts' is not in FROM
await db.all(select(users).where(search));
