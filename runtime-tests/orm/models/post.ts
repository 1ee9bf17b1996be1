import { many, mapped, one } from "aludel/orm";
import { comments, posts, postTags, tags } from "./tables.ts";
import { User } from "./user.ts";

export class Post extends mapped(posts, {
  author: () => one(User, { foreignKey: posts.c.userId }),
  editor: () => one(User, { foreignKey: posts.c.editorId }),
  comments: () => many(Comment, { orderBy: comments.c.body.desc(), cascade: { delete: true } }),
  tags: () => many(Tag, { through: postTags, orderBy: tags.c.name }),
}) {}

export class Comment extends mapped(comments, { post: () => one(Post) }) {}

export class Tag extends mapped(tags, { posts: () => many(Post, { through: postTags, collection: "set" }) }) {}
