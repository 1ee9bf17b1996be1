// A small schema with rows, for tests that only read.
import { boolean, createTables, decimal, insert, integer, table, text, timestamp } from "aludel";

export const users = table("users", {
  id: integer().primaryKey().generated(),
  name: text().unique(),
  bossId: integer()
    .named("boss_id")
    .nullable()
    .references(() => users.c.id),
  active: boolean().default(true),
});

export const posts = table("posts", {
  id: integer().primaryKey().generated(),
  userId: integer()
    .named("user_id")
    .references(() => users.c.id),
  title: text(),
  price: decimal(10, 2).default("0.00"),
  views: integer().nullable(),
  postedAt: timestamp().named("posted_at"),
});

export const byUser = posts.c.userId.eq(users.c.id);

export const ann = { id: 1, name: "Ann", bossId: null, active: true };
export const bob = { id: 2, name: "Bob", bossId: 1, active: true };
export const cy = { id: 3, name: "Cy", bossId: 2, active: false };

export const allPosts = [
  { id: 1, userId: 1, title: "Apples", price: "0.10", views: 10, postedAt: new Date("2024-01-31T23:30:00.250Z") },
  { id: 2, userId: 1, title: "Bread", price: "0.20", views: null, postedAt: new Date("2024-02-29T00:00:00Z") },
  { id: 3, userId: 2, title: "100%_pure\\", price: "12.50", views: 7, postedAt: new Date("2024-12-01T12:34:56Z") },
];

export async function createBlog(db) {
  await createTables(db, [users, posts]);
  await db.execute(insert(users).values([ann, bob, cy]));
  await db.execute(insert(posts).values(allPosts));
}
