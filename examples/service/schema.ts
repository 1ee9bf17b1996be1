import { check, decimal, index, integer, now, table, timestamp, varchar } from "aludel";

export const authors = table("authors", {
  id: integer().primaryKey().generated(),
  name: varchar(80).unique(),
});

export const books = table(
  "books",
  {
    id: integer().primaryKey().generated(),
    authorId: integer()
      .named("author_id")
      .references(() => authors.c.id),
    title: varchar(200),
    price: decimal(8, 2),
    addedAt: timestamp().named("added_at").default(now()),
    version: integer().default(1),
  },
  (c) => [index(c.authorId), check(c.price.gte("0")).named("price_not_negative")],
);
