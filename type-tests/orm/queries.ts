import { count, exists, nested, or, param, select, sql, update, type Executor } from "aludel";
import { aliased, fromSql, inspect, mapped, type History, type Session } from "aludel/orm";
import { expectTypeOf } from "expect-type";
import { Post, Tag } from "./post.ts";
import { folders, posts, session, users } from "./tables.ts";
import { User } from "./user.ts";

const boss = aliased(User, "boss");
const mixed = select({ user: User, boss, post: Post, shout: boss.c.shout })
  .from(User)
  .leftJoin(User.boss.ofType(boss))
  .join(User.posts);
expectTypeOf(await session.all(mixed)).toEqualTypeOf<
  { user: User; boss: User | null; post: Post; shout: string | null }[]
>();
// @ts-expect-error: 'users' would be in FROM twice
await session.all(select(User).join(User.boss));

await session.all(select(Post).join(Post.author).where(User.posts.any()));
// @ts-expect-error: table 'users' is not in FROM
await session.all(select(Post).where(User.posts.any()));
// @ts-expect-error: table 'tags' is not in FROM
await session.all(select(User).where(User.posts.any(Tag.c.word.eq("x"))));
// @ts-expect-error: table 'posts' is not in FROM
await session.all(select(User).join(Post.tags));

const wanted = Tag.c.word.in(param("words"));
const found = or(
  exists(select(Post).join(Post.tags).where(wanted)),
  Post.tags.any(wanted).correlate(null),
  Post.words.like("x%").correlate(null),
);
expectTypeOf(await session.scalar(select({ found }), { params: { words: ["a"] } })).toEqualTypeOf<boolean>();
// @ts-expect-error: parameter 'words' is missing
await session.scalar(select({ found }));

User.posts.contains(new Post({ title: "x" }));
// @ts-expect-error: 'Tag' is
User.posts.contains(new Tag({ word: "x" }));
User.boss.has();
// @ts-expect-error: Property 'any' does not exist
User.boss.any();
User.titles.contains("x");
// @ts-expect-error: 'number' is not assignable
User.titles.contains(1);

const counted = select({ user: User, n: count() }).from(User).join(User.posts);
expectTypeOf(await session.all(counted.groupBy(User.c.id))).toEqualTypeOf<{ user: User; n: number }[]>();
// @ts-expect-error: must be in GROUP BY
await session.all(counted);

expectTypeOf(await session.scalar(select({ all: nested(select(Post)) }))).toEqualTypeOf<Post[]>();
expectTypeOf(
  await session.all(update(User).set({ name: Post.c.title }).from(Post).allRows().returning(User)),
).toEqualTypeOf<User[]>();
expectTypeOf(await session.all(fromSql(User, sql`SELECT * FROM users`))).toEqualTypeOf<User[]>();
expectTypeOf(await session.all(fromSql({ post: Post, boss }, sql`SELECT 1`))).toEqualTypeOf<
  { post: Post | null; boss: User | null }[]
>();
const fetched = await session.all(select({ user: users, post: posts }).from(users).leftJoin(posts));
expectTypeOf(await session.fromRows({ user: User, post: Post }, fetched)).toEqualTypeOf<
  { user: User; post: Post | null }[]
>();

class Folder extends mapped(folders) {}
expectTypeOf(await session.get(User, 1)).toEqualTypeOf<User | null>();
// @ts-expect-error: 'string' is not assignable
await session.get(User, "1");
await session.get(Folder, { accountId: 1, folderId: 2 });
// @ts-expect-error: 'number' is not assignable
await session.get(Folder, 1);

expectTypeOf(session).toExtend<Session>();
expectTypeOf(session).toExtend<Executor>();
session.add([new Tag({ word: "x" })]);
// @ts-expect-error: is not assignable
session.add([{ word: "x" }]);

session.on(
  "beforeInsert",
  User,
  async ({ object }) => void expectTypeOf(await Promise.resolve(object)).toEqualTypeOf<User>(),
);
session.on("afterAttach", User, ({ object }) => console.log(object.name));
// @ts-expect-error: Promise<string>
session.on("afterAttach", User, ({ object }) => object.greet());

const { attributes, status } = inspect(new User({ name: "Ann" }));
expectTypeOf(attributes.name.history).toEqualTypeOf<History<string>>();
expectTypeOf(attributes.posts.history).toEqualTypeOf<History<Post>>();
expectTypeOf(status).toEqualTypeOf<"transient" | "pending" | "persistent" | "deleted" | "detached">();
expectTypeOf(inspect(Folder).primaryKey).toEqualTypeOf<readonly ("accountId" | "folderId")[]>();
inspect(User).observe(({ object }) => expectTypeOf(object).toEqualTypeOf<User>());
