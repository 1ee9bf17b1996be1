import { count, scalar, select } from "aludel";
import { many, mapped, one } from "aludel/orm";
import { Post } from "./post.ts";
import { posts, profiles, users } from "./tables.ts";

export class User extends mapped(
  users,
  {
    posts: () => many(Post, { foreignKey: posts.c.userId, orderBy: posts.c.title, cascade: { orphans: true } }),
    edited: () => many(Post, { foreignKey: posts.c.editorId }),
    boss: () => one(User),
    reports: () => many(User, { orderBy: users.c.name }),
    profile: () => one(Profile),
  },
  { deferred: ["bio"], synonyms: { login: "name" } },
) {
  #visits = 0;

  greet() {
    return `Hello, ${this.name} (${++this.#visits})`;
  }
}

export class Profile extends mapped(profiles, { user: () => one(User) }) {}

/** Another class on the same table. */
export class Author extends mapped(
  users,
  {},
  {
    omit: ["settings"],
    expressions: {
      shout: users.c.name.upper(),
      postCount: () => scalar(select({ n: count() }).from(posts).where(posts.c.userId.eq(users.c.id))),
    },
  },
) {}
