import { select } from "aludel";
import type { Loaded, Unloaded } from "aludel/orm";
import { expectTypeOf } from "expect-type";
import type { Comment, Post, Tag } from "./post.ts";
import { session } from "./tables.ts";
import { Profile, Secretive, User } from "./user.ts";

const plain = await session.one(select(User));
expectTypeOf(plain).toEqualTypeOf<User>();
expectTypeOf(plain.posts).toEqualTypeOf<Post[] | Unloaded<Post[]>>();
(await plain.boss)?.name.trim();
// @ts-expect-error: does not exist on type 'Unloaded<User | null>'
plain.boss?.name.trim();
// @ts-expect-error: does not exist on type 'Unloaded<Post[]>'
expectTypeOf(plain.posts.length);

const one = await session.one(select(User.with({ posts: true, boss: "joined", bio: true })));
expectTypeOf(one.posts).toEqualTypeOf<Post[]>();
expectTypeOf(one.boss).toEqualTypeOf<User | null>();
expectTypeOf(one.bio).toEqualTypeOf<string | null>();
expectTypeOf(plain.bio).toEqualTypeOf<string | null | Unloaded<string | null>>();
expectTypeOf(one.posts[0]!.comments).toEqualTypeOf<Comment[] | Unloaded<Comment[]>>();

// Three levels deep, through indexing, iteration and callbacks.
const deep = await session.one(select(User.with({ posts: { $load: "subquery", comments: { post: { tags: true } } } })));
expectTypeOf(deep.posts[0]!.comments[0]!.post.title).toEqualTypeOf<string>();
for (const post of deep.posts)
  expectTypeOf(post.comments.map((comment) => [...comment.post.tags])).toEqualTypeOf<Tag[][]>();
(await deep.posts[0]!.comments[0]!.post.author).name.trim();
// @ts-expect-error: does not exist on type 'Unloaded<User>'
deep.posts[0]!.comments[0]!.post.author.name.trim();
// @ts-expect-error: does not exist on type 'Unloaded<User>'
deep.posts[0]!.author.name.trim();

// A loaded object is still one of its class, and a function can ask for what it needs.
declare function postCount(user: Loaded<typeof User, { posts: true }>): number;
await deep.greet();
postCount(deep);
// @ts-expect-error: Unloaded<Post[]>
postCount(plain);

// So is one with private members.
const secretive = await session.one(select(Secretive.with({ posts: { comments: true }, boss: true })));
expectTypeOf(secretive).toExtend<Secretive>();
expectTypeOf(secretive.boss).toEqualTypeOf<User | null>();
for (const post of secretive.posts) expectTypeOf([...post.comments]).toEqualTypeOf<Comment[]>();
expectTypeOf(secretive.posts.map((post) => post.comments.length)).toEqualTypeOf<number[]>();
expectTypeOf(deep).toExtend<User>();

// What a class declares to load is loaded, unless the query says otherwise.
expectTypeOf((await session.one(select(Profile))).user).toEqualTypeOf<User>();
expectTypeOf((await session.one(select(Profile.with({ user: "raise" })))).user).toEqualTypeOf<User | Unloaded<User>>();
expectTypeOf((await session.get(User.with({ posts: true }), 1))?.posts).toEqualTypeOf<Post[] | undefined>();

// @ts-expect-error: 'coments' is no relationship, proxy or deferred column of 'posts'
User.with({ posts: { coments: true, tags: true } });
expectTypeOf(await session.all(plain.archive.select().limit(1))).toEqualTypeOf<Post[]>();
// @ts-expect-error: is not assignable
User.with({ archive: true });

// Proxies follow the same typing.
expectTypeOf(plain.titles).toEqualTypeOf<string[] | Unloaded<string[]>>();
const proxied = await session.one(
  select(User.with({ titles: true, motto: true, posts: { words: true, authorMotto: true } })),
);
expectTypeOf(proxied.titles).toEqualTypeOf<string[]>();
expectTypeOf(proxied.motto).toEqualTypeOf<string | null>();
expectTypeOf([...proxied.posts[0]!.words]).toEqualTypeOf<string[]>();
expectTypeOf(proxied.posts[0]!.authorMotto).toEqualTypeOf<string | null>();

plain.login = "Ann";
// @ts-expect-error: read-only property
plain.shout = "ANN";
