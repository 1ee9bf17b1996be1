import {
  alias,
  and,
  coalesce,
  count,
  cte,
  except,
  exceptAll,
  exists,
  insert,
  integer,
  intersect,
  intersectAll,
  lateral,
  literal,
  max,
  nested,
  or,
  param,
  recursiveCte,
  rowNumber,
  scalar,
  select,
  sql,
  subquery,
  sum,
  table,
  text,
  union,
  unionAll,
  when,
} from "aludel";
import { beforeAll, describe, expect, it } from "vitest";
import { allPosts, ann, bob, byUser, createBlog, cy, posts, users } from "../support/blog.ts";
import { eachDatabase } from "../support/databases.ts";

const names = select({ name: users.c.name }).from(users).orderBy(users.c.id);
const postIds = select({ id: posts.c.id }).from(posts);

eachDatabase((t) => {
  beforeAll(() => createBlog(t.db));

  describe("rows", () => {
    it("selects a whole table under its keys", async () => {
      expect(await t.db.all(select(users).orderBy(users.c.id))).toEqual([ann, bob, cy]);
      expect(await t.db.all(select(posts).orderBy(posts.c.id))).toEqual(allPosts);
    });

    it("keeps keys that differ only in case, are long, or are __proto__", async () => {
      const long = "k".repeat(300);
      const shape = Object.fromEntries([
        ["a", users.c.id],
        ["A", users.c.name],
        [long, users.c.active],
        ["__proto__", users.c.id.add(1)],
      ]);
      const query = select(shape).from(users).where(users.c.id.eq(1));
      for (const statement of [query, select(subquery(query, "q")), select(cte(query, "q"))]) {
        expect(Object.entries(await t.db.one(statement))).toEqual([
          ["a", 1],
          ["A", "Ann"],
          [long, true],
          ["__proto__", 2],
        ]);
      }
    });

    it("builds nested objects", async () => {
      const query = select({ who: { name: users.c.name, more: { id: users.c.id } } })
        .from(users)
        .where(users.c.id.eq(2));
      expect(await t.db.one(query)).toEqual({ who: { name: "Bob", more: { id: 2 } } });
    });

    it("limits, offsets and takes both as parameters", async () => {
      expect(await t.db.scalars(names.limit(2))).toEqual(["Ann", "Bob"]);
      expect(await t.db.scalars(names.offset(1))).toEqual(["Bob", "Cy"]);
      expect(await t.db.scalars(names.limit(0))).toEqual([]);
      const page = names.limit(param("size")).offset(param("skip"));
      expect(await t.db.scalars(page, { params: { size: 1, skip: 2 } })).toEqual(["Cy"]);
      await expect(t.db.all(page, { params: { size: -1, skip: 0 } })).rejects.toThrow(/parameter 'size'.*negative/);
    });

    it("puts nulls first or last in either direction", async () => {
      const { views } = posts.c;
      expect(await t.db.scalars(postIds.orderBy(views.asc().nullsFirst()))).toEqual([2, 3, 1]);
      expect(await t.db.scalars(postIds.orderBy(views.asc().nullsLast()))).toEqual([3, 1, 2]);
      expect(await t.db.scalars(postIds.orderBy(views.desc().nullsFirst()))).toEqual([2, 1, 3]);
      expect(await t.db.scalars(postIds.orderBy(views.desc().nullsLast()))).toEqual([1, 3, 2]);
    });

    it("removes duplicates, also of an expression that binds a value", async () => {
      const query = select({ n: posts.c.userId.add(10) })
        .from(posts)
        .distinct();
      expect(await t.db.scalars(query.orderBy(posts.c.userId.add(10).desc()))).toEqual([12, 11]);
      await expect(t.db.all(query.orderBy(posts.c.id))).rejects.toThrow(/must also be selected/);
    });

    t.needs("distinctOn")("keeps the first row of each group", async () => {
      expect(await t.db.scalars(postIds.distinctOn(posts.c.userId).orderBy(posts.c.userId, posts.c.id.desc()))).toEqual(
        [2, 3],
      );
    });
  });

  describe("joins", () => {
    const pairs = select({ name: users.c.name, post: posts.c.id });
    const order = [users.c.id.asc().nullsLast(), posts.c.id];
    const flat = async (query) => (await t.db.all(query.orderBy(...order))).map(({ name, post }) => `${name}:${post}`);

    it("joins inner, left, right and cross", async () => {
      expect(await flat(pairs.from(users).join(posts, byUser))).toEqual(["Ann:1", "Ann:2", "Bob:3"]);
      expect(await flat(pairs.from(users).leftJoin(posts, byUser))).toEqual(["Ann:1", "Ann:2", "Bob:3", "Cy:null"]);
      expect(await flat(pairs.from(posts).rightJoin(users, byUser))).toEqual(["Ann:1", "Ann:2", "Bob:3", "Cy:null"]);
      expect(await flat(pairs.from(users).crossJoin(posts))).toHaveLength(9);
      expect(await flat(pairs.from(users, posts).where(byUser))).toEqual(["Ann:1", "Ann:2", "Bob:3"]);
    });

    t.needs("fullJoin")("joins in full", async () => {
      const query = pairs.from(users).fullJoin(posts, and(byUser, posts.c.id.lt(3)));
      expect(await flat(query)).toEqual(["Ann:1", "Ann:2", "Bob:null", "Cy:null", "null:3"]);
    });

    t.lacks("fullJoin")("says that there is no full join", async () => {
      await expect(t.db.all(pairs.from(users).fullJoin(posts, byUser))).rejects.toThrow(/has no FULL JOIN/);
    });

    it("infers ON from the one foreign key, in either direction", async () => {
      expect(await flat(pairs.from(users).join(posts))).toEqual(["Ann:1", "Ann:2", "Bob:3"]);
      expect(await flat(pairs.from(posts).join(users))).toEqual(["Ann:1", "Ann:2", "Bob:3"]);
    });

    it("gives null for a whole table that an outer join did not find", async () => {
      const query = select({ user: users, post: posts }).from(users).leftJoin(posts).where(users.c.id.gt(1));
      expect(await t.db.all(query.orderBy(users.c.id))).toEqual([
        { user: bob, post: allPosts[2] },
        { user: cy, post: null },
      ]);
    });

    it("joins a table to itself, under aliases that SQL would confuse or cut short", async () => {
      for (const name of ["boss", "USERS", 'a"b`c]d', "x".repeat(200)]) {
        const boss = alias(users, name);
        const query = select({ boss: boss.c.name }).from(users).join(boss, boss.c.id.eq(users.c.bossId));
        expect(await t.db.scalars(query.orderBy(users.c.id))).toEqual(["Ann", "Bob"]);
      }
    });

    t.needs("lateral")("joins a subquery that uses the tables before it", async () => {
      const latest = lateral(
        select({ title: posts.c.title }).from(posts).where(byUser).orderBy(posts.c.id.desc()).limit(1),
        "latest",
      );
      const query = select({ title: latest.c.title }).from(users);
      expect(await t.db.scalars(query.leftJoin(latest, true).orderBy(users.c.id))).toEqual([
        "Bread",
        "100%_pure\\",
        null,
      ]);
      expect(await t.db.scalars(query.crossJoin(latest).orderBy(users.c.id))).toEqual(["Bread", "100%_pure\\"]);
    });
  });

  describe("subqueries", () => {
    const postCount = scalar(select({ n: count() }).from(posts).where(byUser));

    it("correlates to the tables that it does not name", async () => {
      expect(await t.db.scalars(select({ n: postCount }).from(users).orderBy(users.c.id))).toEqual([2, 1, 0]);
      expect(await t.db.scalars(names.where(exists(select(posts).where(byUser))))).toEqual(["Ann", "Bob"]);
      expect(await t.db.scalars(names.where(postCount.eq(1)))).toEqual(["Bob"]);
      expect(await t.db.scalars(select({ id: users.c.id }).from(users).orderBy(postCount))).toEqual([3, 2, 1]);
    });

    it("does not correlate to a table that it names itself", async () => {
      const highest = scalar(select({ id: max(users.c.id) }).from(users));
      expect(await t.db.scalars(names.where(users.c.id.eq(highest)))).toEqual(["Cy"]);
    });

    it("stands in FROM, with two columns of one name", async () => {
      const both = subquery(
        select({ user: users.c.id, post: posts.c.id, price: posts.c.price }).from(users).join(posts),
        "both",
      );
      expect(await t.db.all(select(both).where(both.c.post.eq(3)))).toEqual([{ user: 2, post: 3, price: "12.50" }]);
    });

    it("stands in IN, also with a limit", async () => {
      const authors = select({ id: posts.c.userId }).from(posts);
      expect(await t.db.scalars(names.where(users.c.id.notIn(authors)))).toEqual(["Cy"]);
      expect(await t.db.scalars(names.where(users.c.id.in(authors.orderBy(posts.c.id.desc()).limit(1))))).toEqual([
        "Bob",
      ]);
    });

    it("takes SQL text with declared columns", async () => {
      const rows = sql`SELECT ${users.c.name}, ${users.c.id} FROM ${users}`.rows({ key: integer().named("id") });
      const q = subquery(rows, "q");
      expect(await t.db.all(select(q).where(q.c.key.gt(2)))).toEqual([{ key: 3 }]);
    });
  });

  describe("CTEs", () => {
    const totals = cte(
      select({ userId: posts.c.userId, total: sum(posts.c.price) })
        .from(posts)
        .where(posts.c.id.gt(0))
        .groupBy(posts.c.userId),
      "totals",
    );

    it("writes one that is used twice, and one that another uses, once each", async () => {
      const other = alias(totals, "other");
      const best = cte(select({ total: max(totals.c.total) }).from(totals), "best");
      const query = select({ mine: totals.c.total, theirs: other.c.total, best: best.c.total })
        .from(best, totals)
        .join(other, other.c.userId.gt(totals.c.userId));
      const [sent] = await t.statements(async () => {
        expect(await t.db.all(query)).toEqual([{ mine: "0.30", theirs: "12.50", best: "12.50" }]);
      });
      expect(sent.match(/sum\(/gi)).toHaveLength(1);
    });

    it("recurses, with text that grows", async () => {
      const chain = recursiveCte(
        select({ id: users.c.id, depth: 0, path: literal("") })
          .from(users)
          .where(users.c.bossId.isNull()),
        "chain",
        (self) =>
          select({ path: self.c.path.concat("/", users.c.name), id: users.c.id, depth: self.c.depth.add(1) })
            .from(users)
            .join(self, users.c.bossId.eq(self.c.id)),
      );
      expect(await t.db.all(select(chain).orderBy(chain.c.depth))).toEqual([
        { id: 1, depth: 0, path: "" },
        { id: 2, depth: 1, path: "/Bob" },
        { id: 3, depth: 2, path: "/Bob/Cy" },
      ]);
    });

    t.needs("distinctRecursion")("ends a cycle when asked for distinct rows", async () => {
      const ring = recursiveCte(
        select({ n: literal(0, integer()) }),
        "ring",
        (self) => select({ n: self.c.n.add(1).mod(3) }).from(self),
        { distinct: true },
      );
      expect(await t.db.scalars(select(ring).orderBy(ring.c.n))).toEqual([0, 1, 2]);
    });

    it("refuses two of one name, and one that hides a table", async () => {
      await expect(t.db.all(select(totals).where(exists(select(cte(names, "totals")))))).rejects.toThrow(
        /Two different CTEs/,
      );
      await expect(t.db.all(select(cte(names, "users")))).rejects.toThrow(/would hide the table/);
    });
  });

  describe("set operations", () => {
    const userIds = select({ id: users.c.id }).from(users);
    const authors = select({ id: posts.c.userId }).from(posts);
    const sorted = (query) => t.db.scalars(query.orderBy((c) => c.id));

    it("combines", async () => {
      expect(await sorted(union(userIds, authors))).toEqual([1, 2, 3]);
      expect(await sorted(unionAll(userIds, authors))).toEqual([1, 1, 1, 2, 2, 3]);
      expect(await sorted(intersect(userIds, authors))).toEqual([1, 2]);
      expect(await sorted(except(userIds, authors))).toEqual([3]);
    });

    t.needs("intersectAll")("keeps duplicates", async () => {
      expect(await sorted(intersectAll(authors, authors))).toEqual([1, 1, 2]);
      expect(await sorted(exceptAll(authors, userIds))).toEqual([1]);
    });

    it("matches columns by key", async () => {
      const query = unionAll(
        select({ a: users.c.name, b: "user" }).from(users).where(users.c.id.eq(1)),
        select({ b: "post", a: posts.c.title }).from(posts).where(posts.c.id.eq(2)),
      );
      expect(await t.db.all(query.orderBy((c) => c.a))).toEqual([
        { a: "Ann", b: "user" },
        { a: "Bread", b: "post" },
      ]);
    });

    it("keeps the grouping of nested operations, and the limits of their queries", async () => {
      expect(await sorted(intersect(union(userIds, authors), authors))).toEqual([1, 2]);
      expect(await sorted(except(userIds, except(userIds, authors)))).toEqual([1, 2]);
      expect(
        await sorted(unionAll(userIds.orderBy(users.c.id.desc()).limit(1), authors.orderBy(posts.c.id).limit(1))),
      ).toEqual([1, 3]);
      expect(
        await t.db.scalars(
          union(userIds, authors)
            .orderBy((c) => c.id.desc())
            .limit(1)
            .offset(1),
        ),
      ).toEqual([2]);
    });

    it("reads decimals of different scales at the larger", async () => {
      const first = select({ id: posts.c.price }).from(posts).where(posts.c.id.eq(1));
      expect(
        await sorted(
          unionAll(
            first,
            select({ id: posts.c.price.mul("0.5") })
              .from(posts)
              .where(posts.c.id.eq(1)),
          ),
        ),
      ).toEqual(["0.050", "0.100"]);
    });
  });

  describe("grouping", () => {
    it("groups, filters groups and sorts by an aggregate", async () => {
      const query = select({ name: users.c.name, n: count(posts.c.id) })
        .from(users)
        .leftJoin(posts)
        .groupBy(users.c.name);
      expect(await t.db.all(query.having(count(posts.c.id).lt(2)).orderBy(count(posts.c.id)))).toEqual([
        { name: "Cy", n: 0 },
        { name: "Bob", n: 1 },
      ]);
    });

    it("covers a table's columns by its primary key", async () => {
      const query = select({ user: users, n: count() })
        .from(users)
        .join(posts)
        .groupBy(users.c.id)
        .orderBy(users.c.name);
      expect(await t.db.all(query)).toEqual([
        { user: ann, n: 2 },
        { user: bob, n: 1 },
      ]);
    });

    it("groups by an expression that binds values, however it is repeated", async () => {
      const size = (limit: string) => when(posts.c.price.gt(limit), "dear").else("cheap");
      const query = (a, b) =>
        select({ size: size(a), n: count() })
          .from(posts)
          .groupBy(size(b))
          .orderBy(count());
      expect(await t.db.all(query("1", "1"))).toEqual([
        { size: "dear", n: 1 },
        { size: "cheap", n: 2 },
      ]);
      expect(await t.db.all(query("0.15", "0.15"))).toEqual([
        { size: "cheap", n: 1 },
        { size: "dear", n: 2 },
      ]);
      await expect(t.db.all(query("1", "2"))).rejects.toThrow(/posts.price must be in GROUP BY/);
    });
  });

  describe("nested()", () => {
    const titles = select({ title: posts.c.title }).from(posts).where(byUser).orderBy(posts.c.id.desc());
    const perUser = async (inner) =>
      (
        await t.db.scalars(
          select({ rows: nested(inner) })
            .from(users)
            .orderBy(users.c.id),
        )
      ).map((rows) => rows.map((row) => Object.values(row)[0]));

    it("decodes rows as a direct query does, and gives an empty array for none", async () => {
      const query = select({ posts: nested(select(posts).where(byUser).orderBy(posts.c.id)) })
        .from(users)
        .orderBy(users.c.id);
      expect(await t.db.scalars(query)).toEqual([allPosts.slice(0, 2), [allPosts[2]], []]);
    });

    it("sorts, limits and offsets", async () => {
      expect(await perUser(titles)).toEqual([["Bread", "Apples"], ["100%_pure\\"], []]);
      expect(await perUser(titles.limit(1))).toEqual([["Bread"], ["100%_pure\\"], []]);
      expect(await perUser(titles.offset(1))).toEqual([["Apples"], [], []]);
      expect(await perUser(titles.limit(1).offset(1))).toEqual([["Apples"], [], []]);
      expect(await perUser(titles.limit(0))).toEqual([[], [], []]);
    });

    it("nests in itself, with outer-joined tables, and passes through a subquery", async () => {
      const staff = alias(users, "staff");
      const inner = select({
        post: posts,
        again: nested(select({ id: staff.c.id }).from(staff).where(staff.c.bossId.eq(users.c.id))),
      });
      const q = subquery(
        select({ rows: nested(inner.from(users).leftJoin(posts).where(users.c.id.gt(1)).orderBy(users.c.id)) }),
        "q",
      );
      expect(await t.db.scalar(select(q))).toEqual([
        { post: allPosts[2], again: [{ id: 3 }] },
        { post: null, again: [] },
      ]);
    });

    it("takes a grouped, windowed, distinct or combined query", async () => {
      const one = (inner) => t.db.scalar(select({ rows: nested(inner) }));
      expect(
        await one(select({ n: count() }).from(posts).groupBy(posts.c.userId).orderBy(posts.c.userId.desc())),
      ).toEqual([{ n: 1 }, { n: 2 }]);
      expect(
        await one(
          select({ n: rowNumber().over({ orderBy: posts.c.id }) })
            .from(posts)
            .orderBy(posts.c.id.desc())
            .limit(2),
        ),
      ).toEqual([{ n: 3 }, { n: 2 }]);
      expect(await one(select({ id: posts.c.userId }).from(posts).distinct().orderBy(posts.c.userId.desc()))).toEqual([
        { id: 2 },
        { id: 1 },
      ]);
      expect(await one(union(postIds, postIds).orderBy((c) => c.id.desc()))).toEqual([{ id: 3 }, { id: 2 }, { id: 1 }]);
    });

    const correlatedCount = select({ n: count() }).from(posts).where(byUser);

    t.needs("correlatedDerivedTable")("takes a correlated aggregate", async () => {
      expect(await perUser(correlatedCount)).toEqual([[2], [1], [0]]);
    });

    t.lacks("correlatedDerivedTable")("says why it cannot take a correlated aggregate", async () => {
      await expect(perUser(correlatedCount)).rejects.toThrow(/has no correlated subqueries in FROM/);
    });

    it("carries 150 columns, and megabytes of text", async () => {
      const wide = Object.fromEntries(Array.from({ length: 150 }, (_, i) => [`c${i}`, users.c.id.add(i)]));
      const [row] = await t.db.scalar(select({ rows: nested(select(wide).from(users).where(users.c.id.eq(1))) }));
      expect(Object.values(row)).toEqual(Array.from({ length: 150 }, (_, i) => i + 1));

      const pages = table("pages", { id: integer().primaryKey(), body: text() });
      await t.create(pages);
      const rows = [1, 2, 3].map((id) => ({ id, body: `${id}é😀"\n`.repeat(100_000) }));
      await t.db.execute(insert(pages).values(rows));
      const read = await t.db.scalar(select({ rows: nested(select(pages).orderBy(pages.c.id)) }));
      expect(read.map(({ body }, i) => body === rows[i].body)).toEqual([true, true, true]);
    });
  });

  describe("keyset pagination", () => {
    async function pageThrough(query) {
      const ids = [];
      for (let row; (row = await t.db.first(query.after(row)));) ids.push(row.id);
      return ids;
    }

    it("visits every row once, in mixed directions and past nulls", async () => {
      const { views, id, userId, postedAt } = posts.c;
      const orders = [
        [postedAt.desc()],
        [userId, id.desc()],
        ...[views.asc(), views.desc()].flatMap((key) => [
          [key.nullsFirst(), id],
          [key.nullsLast(), id],
        ]),
      ];
      for (const order of orders) {
        expect(await pageThrough(select(posts).orderBy(...order))).toEqual(
          await t.db.scalars(postIds.orderBy(...order)),
        );
      }
    });

    it("pages through groups", async () => {
      const n = count();
      expect(
        await pageThrough(
          select({ id: posts.c.userId, n }).from(posts).groupBy(posts.c.userId).orderBy(n, posts.c.userId),
        ),
      ).toEqual([2, 1]);
    });
  });

  describe("booleans", () => {
    it("come back as JavaScript booleans", async () => {
      const nobody = exists(select(users).where(users.c.id.lt(0)));
      const query = select({
        a: true,
        b: or(true, false),
        c: and(true, false),
        d: or(nobody, exists(select(posts))),
        e: nobody,
        f: coalesce(literal(1).gt(2), true),
      });
      expect(await t.db.one(query)).toEqual({ a: true, b: true, c: false, d: true, e: false, f: false });
      expect(
        await t.db.scalars(
          select({ popular: posts.c.views.gt(8) })
            .from(posts)
            .orderBy(posts.c.id),
        ),
      ).toEqual([true, null, false]);
    });

    it("are conditions, and can be compared and sorted", async () => {
      expect(await t.db.scalars(names.where(users.c.active))).toEqual(["Ann", "Bob"]);
      expect(await t.db.scalars(names.where(users.c.id.gt(1).eq(users.c.active)))).toEqual(["Bob"]);
      expect(await t.db.scalars(postIds.orderBy(posts.c.id.eq(2).desc(), posts.c.id))).toEqual([2, 1, 3]);
      expect(await t.db.scalars(names.where(false))).toEqual([]);
    });
  });
});
