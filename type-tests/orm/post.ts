import { many, mapped, one, proxy } from "aludel/orm";
import { comments, posts, postTags, tags } from "./tables.ts";
import { User } from "./user.ts";

export class Post extends mapped(posts, {
  author: () => one(User),
  comments: () => many(Comment),
  tags: () => many(Tag, { through: postTags, collection: "set" }),
  words: () => proxy(Post.tags, "word"),
  authorMotto: () => proxy(Post.author, "motto"),
}) {}

export class Comment extends mapped(comments, { post: () => one(Post) }) {}
export class Tag extends mapped(tags) {}
