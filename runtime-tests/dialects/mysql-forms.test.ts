// Statements that MySQL and MariaDB refuse, or get wrong, in the form that other databases take.
import {
  bytes,
  count,
  deleteFrom,
  insert,
  integer,
  literal,
  max,
  nested,
  recursiveCte,
  scalar,
  select,
  sql,
  table,
  text,
  union,
  ValueError,
} from "aludel";
import { beforeAll, expect, it } from "vitest";
import { byUser, createBlog, posts, users } from "../support/blog.ts";
import { eachDatabase } from "../support/databases.ts";

eachDatabase(
  (t) => {
    beforeAll(() => createBlog(t.db));
    const ids = select({ id: users.c.id }).from(users);

    it("recurses more than 1,000 times", async () => {
      const numbers = recursiveCte(select({ n: literal(1, integer()) }), "numbers", (self) =>
        select({ n: self.c.n.add(1) })
          .from(self)
          .where(self.c.n.lt(2500)),
      );
      expect(await t.db.scalar(select({ n: count() }).from(numbers))).toBe(2500);
    });

    it("nests rows that use no column of their own", async () => {
      const names = nested(select({ name: users.c.name }).from(posts).where(byUser));
      expect(await t.db.scalars(select({ names }).from(users).orderBy(users.c.id))).toEqual([
        [{ name: "Ann" }, { name: "Ann" }],
        [{ name: "Bob" }],
        [],
      ]);
    });

    it("looks in a set operation of limited queries", async () => {
      const ends = union(ids.orderBy(users.c.id).limit(1), ids.orderBy(users.c.id.desc()).limit(1));
      expect(await t.db.scalars(ids.where(users.c.id.in(ends)).orderBy(users.c.id))).toEqual([1, 3]);
    });

    it("uses a grouped expression in HAVING and inside another", async () => {
      for (const key of [posts.c.userId.negate(), posts.c.userId.mul(-1)]) {
        expect(await t.db.scalars(select({ n: count() }).from(posts).groupBy(key).having(key.eq(-1)))).toEqual([2]);
        const sizes = select({ size: key.abs().add(count()) })
          .from(posts)
          .groupBy(key)
          .orderBy(key.abs());
        expect(await t.db.scalars(sizes)).toEqual([3, 3]);
      }
    });

    it("reads the table that it inserts into, or deletes from beside another", async () => {
      const tickets = table("tickets", { number: integer() });
      const last = scalar(select({ last: max(tickets.c.number) }).from(tickets));
      await t.create(tickets);
      await t.db.execute(insert(tickets).values({ number: 1 }));
      await t.db.execute(insert(tickets).values({ number: last.add(1) }));
      await t.db.execute(
        deleteFrom(tickets).using(users).where(users.c.id.eq(tickets.c.number), tickets.c.number.lt(last)),
      );
      expect(await t.db.scalars(select(tickets))).toEqual([2]);
    });

    it.runIf(t.name === "mariadb")("reads and writes a geometry as bytes", async () => {
      const places = table("places", { spot: bytes().sqlType("point") });
      await t.create(places);
      await t.db.execute(insert(places).values({ spot: sql`ST_PointFromText('POINT(1 2)', 4326)` }));
      const place = await t.db.one(select(places));
      expect(await t.db.one(insert(places).values(place).returning(places))).toEqual(place);
      expect(await t.db.scalars(sql`SELECT CONCAT(ST_SRID(spot), ST_AsText(spot)) FROM places`)).toEqual(
        Array(2).fill("4326POINT(1 2)"),
      );
    });

    it.runIf(t.name === "mariadb")("fails rather than loses a collection over the packet limit", async () => {
      for (const share of [2, 1]) {
        const long = sql`REPEAT('x', @@max_allowed_packet DIV ${share} - 1)`.as(text());
        await expect(t.db.all(select({ rows: nested(select({ id: users.c.id, long }).from(users)) }))).rejects.toThrow(
          ValueError,
        );
      }
    });
  },
  ["sqlite", "postgres", "mariadb", "mysql"],
);
