// This file and post.ts import each other, with no annotation in either.
import { many, mapped, one, proxy } from "aludel/orm";
import { Post } from "./post.ts";
import { profiles, users } from "./tables.ts";

export class User extends mapped(
  users,
  {
    posts: () => many(Post, { orderBy: Post.c.title }),
    archive: () => many(Post, { collection: "query" }),
    byTitle: () => many(Post, { collection: { keyBy: "title" }, viewOnly: true }),
    boss: () => one(User),
    profile: () => one(Profile),
    titles: () => proxy(User.posts, "title", { create: (title) => new Post({ title }) }),
    motto: () => proxy(User.profile, "motto"),
  },
  { deferred: ["bio"], synonyms: { login: "name" }, expressions: { shout: users.c.name.upper() } },
) {
  async greet() {
    return `Hello, ${this.name}: ${(await this.posts).length} posts`;
  }
}

export class Profile extends mapped(profiles, { user: () => one(User, { load: "joined" }) }) {}

export class Secretive extends mapped(users, { posts: () => many(Post), boss: () => one(User) }) {
  #secret = 1;

  reveal() {
    return this.#secret;
  }
}
