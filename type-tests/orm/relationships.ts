import { and, table, text } from "aludel";
import { many, mapped, one, proxy, reflected } from "aludel/orm";
import { expectTypeOf } from "expect-type";
import { Comment, Post, Tag } from "./post.ts";
import { comments, folders, messages, posts, postTags, tags, users } from "./tables.ts";
import { Profile, User } from "./user.ts";

// A to-one is nullable when its key is, or when the key is in the other row.
expectTypeOf<Awaited<Post["author"]>>().toEqualTypeOf<User>();
expectTypeOf<Awaited<User["boss"]>>().toEqualTypeOf<User | null>();
expectTypeOf<Awaited<User["profile"]>>().toEqualTypeOf<Profile | null>();
expectTypeOf<Awaited<User["posts"]>>().toEqualTypeOf<Post[]>();
expectTypeOf<Awaited<Post["tags"]>>().toEqualTypeOf<Set<Tag>>();
expectTypeOf<Awaited<User["byTitle"]>>().toEqualTypeOf<ReadonlyMap<string, Post>>();

export class Folder extends mapped(folders, { parent: () => one(Folder), children: () => many(Folder) }) {}
expectTypeOf<Awaited<Folder["parent"]>>().toEqualTypeOf<Folder | null>();

// A filter can hide the row that a key points to.
class Live extends mapped(posts, {}, { filter: posts.c.title.ne("") }) {}
export class OnLive extends mapped(comments, { post: () => one(Live) }) {}
expectTypeOf<Awaited<OnLive["post"]>>().toEqualTypeOf<Live | null>();

export class NoPath extends mapped(tags, {
  namesakes: () => many(User, { on: (user) => and(user.name.eq(tags.c.word), user.id.gt(0)), viewOnly: true }),
  // @ts-expect-error: no foreign key leads from 'users' to 'tags'
  users: () => many(User),
  // @ts-expect-error: no foreign key links 'tags' and 'users'
  user: () => one(User),
  posts: () => many(Post, { through: postTags }),
  // @ts-expect-error: no foreign key leads from 'post_tags' to 'comments'
  comments: () => many(Comment, { through: postTags }),
}) {}

export class Message extends mapped(messages, {
  from: () => one(User, { foreignKey: messages.c.fromId }),
  to: () => one(User, { foreignKey: messages.c.toId }),
  // @ts-expect-error: several foreign keys lead from 'messages' to 'users'; name one in 'foreignKey'
  someone: () => one(User),
}) {}
expectTypeOf<Awaited<Message["from"]>>().toEqualTypeOf<User>();
expectTypeOf<Awaited<Message["to"]>>().toEqualTypeOf<User | null>();

export class TwoPaths extends mapped(users, {
  sent: () => many(Message, { foreignKey: messages.c.fromId }),
  // @ts-expect-error: several foreign keys lead from 'messages' to 'users'
  messages: () => many(Message),
  // @ts-expect-error: no foreign key leads from 'messages' to 'users'
  odd: () => many(Message, { foreignKey: messages.c.id }),
  pals: () => many(User, { through: messages, foreignKey: messages.c.fromId }),
  // @ts-expect-error: several foreign keys lead from 'messages' to 'users'
  strangers: () => many(User, { through: messages }),
}) {}

const notes = table("notes", {
  tagId: text()
    .primaryKey()
    .references(() => tags.c.id),
});
export class UnlikeKeys extends mapped(notes, {
  byWord: () => one(Tag, { on: (tag) => tag.word.eq(notes.c.tagId), foreignKey: notes.c.tagId }),
  // @ts-expect-error: the foreign key notes.tagId and the column of 'tags' that it references are of different types
  tag: () => one(Tag),
  // @ts-expect-error: integer cannot be compared with text
  byId: () => one(Tag, { on: (tag) => tag.id.eq(notes.c.tagId), viewOnly: true }),
}) {}

export class Options extends mapped(posts, {
  comments: () => many(Comment, { cascade: { orphans: true }, collection: { keyBy: "body" } }),
  own: () => one(User, { cascade: { orphans: true }, singleParent: true }),
  // @ts-expect-error: deleting orphans needs 'singleParent: true'
  author: () => one(User, { cascade: { orphans: true } }),
  // @ts-expect-error: deleting orphans needs 'singleParent: true'
  tags: () => many(Tag, { through: postTags, cascade: { orphans: true } }),
  // @ts-expect-error: "title"
  keyed: () => many(Comment, { collection: { keyBy: "title" } }),
  // @ts-expect-error: 'lod' is no option of a relationship
  typo: () => one(User, { lod: "joined", viewOnly: true }),
  bodies: () => proxy(Options.comments, "body"),
  // @ts-expect-error: "text"
  texts: () => proxy(Options.comments, "text"),
}) {}

// Only the database knows the keys of a reflected table.
class Found extends mapped(reflected("found", { label: text() }), { tags: () => many(Tag) }) {}
expectTypeOf(new Found({ label: "x", undeclared: 1 }).label).toEqualTypeOf<string>();

// A key that a relationship supplies is optional.
new User({ name: "Ann", posts: [new Post({ title: "Hello", tags: [new Tag({ word: "x" })] })], titles: ["Hi"] });
// @ts-expect-error: Property 'title' is missing
new Post({ userId: 1 });
// @ts-expect-error: Type 'Tag' is missing the following properties from type 'User'
new Post({ title: "Hello", author: new Tag({ word: "x" }) });
