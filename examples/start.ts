import { count, createEngine, createTables, decimal, insert, integer, nested, select, table, text } from "aludel";
import { many, mapped, one, Session } from "aludel/orm";
import { dialectFor } from "aludel/url";

const users = table("users", {
  id: integer().primaryKey().generated(),
  name: text().unique(),
});

const posts = table("posts", {
  id: integer().primaryKey().generated(),
  userId: integer()
    .named("user_id")
    .references(() => users.c.id),
  title: text(),
  price: decimal(10, 2).default("0.00"),
});

class User extends mapped(users, { posts: () => many(Post) }) {
  greeting() {
    return `Hello, ${this.name}`;
  }
}
class Post extends mapped(posts, { author: () => one(User) }) {}

async function main() {
  // `echo` prints each statement as it is sent.
  await using db = createEngine(dialectFor("sqlite::memory:"), { echo: true });
  await createTables(db, [users, posts]);

  await db.transaction(async (tx) => {
    const ann = await tx.one(insert(users).values({ name: "Ann" }).returning({ id: users.c.id }));
    await tx.execute(insert(users).values({ name: "Bea" }));
    await tx.execute(insert(posts).values({ userId: ann.id, title: "Hello", price: "2.50" }));
  });

  // { name: string; title: string | null }[], because of the outer join
  const titles = await db.all(select({ name: users.c.name, title: posts.c.title }).from(users).leftJoin(posts));
  console.log(titles);

  // { name: string; posts: number }[]. Without groupBy(), this does not compile.
  const counts = await db.all(
    select({ name: users.c.name, posts: count(posts.c.id) })
      .from(users)
      .leftJoin(posts)
      .groupBy(users.c.name),
  );
  console.log(counts);

  // { name: string; posts: { title: string; price: string }[] }[], in one statement
  const ownPosts = select({ title: posts.c.title, price: posts.c.price })
    .from(posts)
    .where(posts.c.userId.eq(users.c.id));
  const authors = await db.all(select({ name: users.c.name, posts: nested(ownPosts) }).from(users));
  console.dir(authors, { depth: null });

  // The ORM, on the same tables. The commit inserts the user, and then both posts in one statement.
  await using session = new Session(db);
  session.add(new User({ name: "Cy", posts: [new Post({ title: "First" }), new Post({ title: "Second" })] }));
  await session.commit();

  // Without with(), `user.posts` would have to be awaited.
  for (const user of await session.all(select(User.with({ posts: true })).where(User.posts.any()))) {
    console.log(
      user.greeting(),
      user.posts.map((post) => post.title),
    );
  }
}

void main();
