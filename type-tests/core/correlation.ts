import { count, lateral, recursiveCte, scalar, select } from "aludel";
import { expectTypeOf } from "expect-type";
import { db, posts, tags, users } from "../blog.ts";

// A subquery that selects a column of an outer-joined table around it can be null too.
const offset = select({ n: scalar(select({ n: count().add(posts.c.id) }).from(tags)) }).from(users);
expectTypeOf(await db.scalar(offset.join(posts))).toEqualTypeOf<number>();
expectTypeOf(await db.scalar(offset.leftJoin(posts))).toEqualTypeOf<number | null>();

const beside = lateral(select({ title: posts.c.title, label: tags.c.label }).from(tags), "beside");
const both = select({ beside }).from(users).leftJoin(posts).crossJoin(beside);
expectTypeOf(await db.scalar(both)).toEqualTypeOf<{ title: string | null; label: string }>();

recursiveCte(select({ n: 1 }), "r", (self) => select({ n: self.c.n }).from(self));
// @ts-expect-error: column 'm' is not in every query
recursiveCte(select({ n: 1 }), "r", (self) => select({ n: self.c.n, m: 1 }).from(self));
