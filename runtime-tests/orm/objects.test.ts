import {
  bigint,
  date,
  decimal,
  insert,
  integer,
  now,
  param,
  select,
  sql,
  table,
  text,
  timestamp,
  uuid,
  view,
} from "aludel";
import { inspect, many, mapped, one, StaleObjectError } from "aludel/orm";
import { randomUUID } from "node:crypto";
import { inspect as show } from "node:util";
import { beforeEach, describe, expect, it } from "vitest";
import { Post } from "./models/post.ts";
import { blogTables, users } from "./models/tables.ts";
import { Author, User } from "./models/user.ts";
import { eachDatabaseWithSessions, names, seedBlog } from "./sessions.ts";

describe("a constructor", () => {
  it("names what is wrong with its argument", () => {
    expect(() => new User({ nmae: "x" })).toThrow(/User has no attribute 'nmae'; it has id, name/);
    expect(() => new User({ posts: [new User({})] })).toThrow(/User\.posts takes a Post, got a User/);
    expect(() => new User({ posts: 3 })).toThrow(/takes a collection of Post objects/);
    expect(() => new Author({ shout: "x" })).toThrow(/computed by the database/);
    expect(() => (new User({}).name = undefined)).toThrow(/cannot be undefined/);
  });
});

eachDatabaseWithSessions((t) => {
  describe("objects", () => {
    beforeEach(async () => {
      await t.create(...blogTables);
      await seedBlog(t);
    });

    it("behave as plain ones, with their own methods and private fields", async () => {
      const ann = await t.session().get(User.with({ posts: true }), 1);
      const columns = { id: 1, name: "Ann", bossId: null, karma: 5, settings: null, seenAt: null };
      expect({ ...ann }).toStrictEqual(columns);
      expect(JSON.parse(JSON.stringify(ann))).toEqual(columns);
      expect(show(ann, { breakLength: Infinity })).toBe(
        "User { id: 1, name: 'Ann', bossId: null, karma: 5, settings: null, seenAt: null }",
      );
      expect([ann.greet(), ann.greet(), ann instanceof User, Array.isArray(ann.posts)]).toEqual([
        "Hello, Ann (1)",
        "Hello, Ann (2)",
        true,
        true,
      ]);
    });

    it("keep a row's values over those of a constructor and of class fields", async () => {
      class Eager extends mapped(users) {
        karma = 0;
        notes = [];
        constructor({ name }) {
          super({ name: name.toUpperCase() });
        }
      }
      const session = t.session();
      const ann = await session.get(Eager, 1);
      expect([ann.name, ann.karma, ann.notes, session.isModified(ann)]).toEqual(["Ann", 5, [], false]);
      expect({ ...new Eager({ name: "di" }) }).toMatchObject({ name: "DI", karma: 0 });
    });

    it("load a deferred column when awaited, for all of one result, or when asked", async () => {
      const all = await t.session().all(select(User).orderBy(User.c.id));
      expect(() => `${all[0].bio}`).toThrow(/User\.bio is not loaded/);
      expect(await t.sent(async () => expect([await all[0].bio, await all[1].bio]).toEqual(["Writes", null]))).toEqual([
        "SELECT",
      ]);
      expect(
        await t.sent(async () => expect((await t.session().get(User.with({ bio: true }), 1)).bio).toBe("Writes")),
      ).toEqual(["SELECT"]);
    });

    it("write a deferred column without reading it", async () => {
      const session = t.session();
      (await session.get(User, 1)).bio = null;
      await session.commit();
      expect(await t.rows(users, "bio")).toEqual([null, null, null]);
    });

    it("have synonyms, in memory and in queries", async () => {
      const session = t.session();
      const bob = await session.one(select(User).where(User.c.login.eq("Bob")));
      bob.login = "Rob";
      session.add(new User({ login: "Di" }));
      await session.commit();
      expect([bob.name, await t.rows(users, "name")]).toEqual(["Rob", ["Ann", "Cy", "Di", "Rob"]]);
    });

    it("have read-only expressions, which a flush brings up to date", async () => {
      const session = t.session();
      const [ann] = await session.all(select(Author).where(Author.c.postCount.gt(1)));
      expect([ann.shout, ann.postCount, "settings" in ann]).toEqual(["ANN", 2, false]);
      ann.name = "Anna";
      const di = new Author({ name: "Di" });
      session.add(di);
      await session.flush();
      expect([ann.shout, di.shout, di.postCount]).toEqual(["ANNA", "DI", 0]);
    });

    it("save changes made in place to JSON and Dates, each time", async () => {
      const given = { tags: ["a"] };
      await t.save(new User({ name: "Di", settings: given, seenAt: new Date("2024-01-01T00:00:00Z") }));
      const session = t.session();
      const di = await session.get(User, 4);
      const { tags } = di.settings;
      tags.push("c", "b");
      di.seenAt.setUTCFullYear(2030);
      await session.commit();
      tags.sort();
      di.settings.theme = "dark";
      await session.commit();
      expect(await t.db.one(select(users).where(users.c.id.eq(4)))).toMatchObject({
        settings: { tags: ["a", "b", "c"], theme: "dark" },
        seenAt: new Date("2030-01-01T00:00:00Z"),
      });

      delete di.settings.theme;
      await session.rollback();
      expect(di.settings).toEqual({ tags: ["a", "b", "c"], theme: "dark" });
      expect(di.seenAt).toStrictEqual(new Date("2030-01-01T00:00:00Z"));
      expect(given).toEqual({ tags: ["a"] });
    });

    it("never share a value that can change", async () => {
      const session = t.session();
      const [ann, bob] = await session.all(select(User).orderBy(User.c.id));
      ann.settings = { tags: [] };
      bob.settings = ann.settings;
      await session.flush();
      bob.settings.tags.push("mine");
      expect([ann.settings.tags, session.isModified(ann), session.isModified(bob)]).toEqual([[], false, true]);
    });

    it("can be rows of a view, given a key", async () => {
      const bosses = view(
        "bosses",
        select({ id: users.c.id, name: users.c.name }).from(users).where(users.c.bossId.isNull()),
      );
      await t.create(bosses);
      expect(() => mapped(bosses)).toThrow(/'bosses' has no primary key; name the columns/);
      class Boss extends mapped(bosses, {}, { primaryKey: ["id"] }) {}
      const session = t.session();
      expect(await session.one(select(Boss))).toBe(await session.get(Boss, 1));
    });

    it("need a session to be read", async () => {
      await expect(t.db.all(select(Post))).rejects.toThrow(/Only a session can make objects of Post/);
      expect(await t.db.scalars(select({ title: Post.c.title }).from(Post).where(Post.editor.has()))).toEqual(["a"]);
    });
  });

  it("has composite and client-made keys, and all that the database fills in after a flush", async () => {
    const seats = table("seats", {
      day: date().primaryKey(),
      code: uuid().primaryKey().clientDefault(randomUUID),
      fare: decimal(6, 2),
      double: decimal(7, 2).computed(sql`fare * 2`),
      bookedAt: timestamp().default(now()),
      edits: integer()
        .default(0)
        .onUpdate(sql`edits + 1`),
      stamp: text()
        .nullable()
        .onUpdate(() => "edited"),
    });
    class Seat extends mapped(seats) {}
    await t.create(seats);
    const session = t.session();
    const made = ["1.5", "2"].map((fare) => new Seat({ day: "2024-02-29", fare }));
    session.add(made);
    await session.flush();
    expect(made.map((seat) => ({ ...seat }))).toEqual(
      [
        ["1.50", "3.00"],
        ["2.00", "4.00"],
      ].map(([fare, double]) => ({
        day: "2024-02-29",
        code: expect.any(String),
        fare,
        double,
        bookedAt: expect.any(Date),
        edits: 0,
        stamp: null,
      })),
    );
    expect(await session.get(Seat, { day: "2024-02-29", code: made[0].code.toUpperCase() })).toBe(made[0]);
    await expect(session.get(Seat, "2024-02-29")).rejects.toThrow(/is an object with day and code/);

    made.forEach((seat, i) => (seat.fare = `${i + 5}`));
    await session.commit();
    expect(made[1]).toMatchObject({ fare: "6.00", double: "12.00", edits: 1, stamp: "edited" });
    expect(await t.db.all(select(seats).orderBy(seats.c.fare))).toEqual(made.map((seat) => ({ ...seat })));
  });

  it("follows a changed primary key, and a bigint key from an integer column", async () => {
    const teams = table("teams", { id: bigint().primaryKey() });
    const players = table("players", {
      id: integer().primaryKey(),
      teamId: integer()
        .sqlType("bigint")
        .references(() => teams.c.id, { onUpdate: "cascade" }),
    });
    class Team extends mapped(teams, { players: () => many(Player) }) {}
    class Player extends mapped(players, { team: () => one(Team) }) {}
    await t.create(teams, players);
    await t.save(new Team({ id: 1n, players: [new Player({ id: 1 })] }));
    const session = t.session();
    const team = await session.get(Team.with({ players: true }), 1n);
    team.id = 2n;
    await session.commit();
    expect([team.players[0].teamId, await session.get(Team, 1n), await t.rows(players, "teamId")]).toEqual([
      2,
      null,
      [2],
    ]);
    expect(await session.get(Team, 2n)).toBe(team);
  });

  describe("a version column", () => {
    const pages = table("pages", { id: integer().primaryKey(), body: text(), version: integer() });
    class Page extends mapped(pages, {}, { version: "version" }) {}
    beforeEach(async () => {
      await t.create(pages);
      await t.save(new Page({ id: 1, body: "a" }), new Page({ id: 2, body: "b" }));
    });

    it.each(["update", "delete"])("stops a stale %s, also in a batch", async (action) => {
      const [mine, theirs] = [t.session({ autoflush: false }), t.session()];
      const stale = await mine.all(select(Page));
      (await theirs.get(Page, 2)).body = "theirs";
      await theirs.commit();
      if (action === "delete") mine.delete(stale);
      else for (const page of stale) page.body = `mine ${page.id}`;
      if (action === "update") await mine.all(select(Page));
      await expect(mine.commit()).rejects.toThrow(StaleObjectError);
      expect(await t.rows(pages, "body", "version")).toEqual([
        ["a", 1],
        ["theirs", 2],
      ]);
    });

    it("stops the merge of an older copy", async () => {
      const first = t.session();
      const page = await first.get(Page, 1);
      await first.close();
      const second = t.session();
      (await second.get(Page, 1)).body = "new";
      await expect(second.merge(page)).rejects.toThrow(StaleObjectError);
    });
  });

  describe("a default filter", () => {
    const shops = table("shops", { id: integer().primaryKey(), tenant: integer(), name: text() });
    const goods = table("goods", {
      id: integer().primaryKey(),
      shopId: integer().references(() => shops.c.id),
      name: text(),
      goneAt: timestamp().nullable(),
    });
    class Shop extends mapped(
      shops,
      { goods: () => many(Good, { cascade: { delete: true } }) },
      { filter: shops.c.tenant.eq(param("tenant")) },
    ) {}
    class Good extends mapped(goods, { shop: () => one(Shop) }, { filter: goods.c.goneAt.isNull() }) {}
    const mine = () => t.session({ params: { tenant: 1 } });
    beforeEach(async () => {
      await t.create(shops, goods);
      await t.db.execute(
        insert(shops).values([
          { id: 1, tenant: 1, name: "mine" },
          { id: 2, tenant: 2, name: "theirs" },
        ]),
      );
      await t.db.execute(
        insert(goods).values([
          { id: 1, shopId: 1, name: "here" },
          { id: 2, shopId: 1, name: "gone", goneAt: new Date() },
          { id: 3, shopId: 2, name: "other" },
        ]),
      );
    });

    it("applies to queries, get, joins and any()", async () => {
      const session = mine();
      expect(names(await session.all(select(Shop)))).toEqual(["mine"]);
      expect(names(await session.all(select(Shop.unfiltered()).orderBy(Shop.c.id)))).toEqual(["mine", "theirs"]);
      expect([await session.get(Shop, 2), await session.get(Good, 2)]).toEqual([null, null]);
      expect(await session.all(select(Shop).where(Shop.goods.any(Good.c.name.eq("gone"))))).toEqual([]);
      const pairs = select({ good: Good.c.name, shop: Shop.c.name }).orderBy(Good.c.id);
      const expected = [
        { good: "here", shop: "mine" },
        { good: "other", shop: null },
      ];
      expect(await session.all(pairs.from(Good).leftJoin(Good.shop))).toEqual(expected);
      expect(await session.all(pairs.from(Shop).rightJoin(Shop.goods))).toEqual(expected);
      await expect(t.session().all(select(Shop))).rejects.toThrow(/parameter 'tenant'/);
    });

    it.each(["selectIn", "joined", "subquery"])("applies to loading by %s", async (load) => {
      expect(names((await mine().one(select(Shop.with({ goods: load })))).goods)).toEqual(["here"]);
      expect((await mine().get(Good.with({ shop: load }), 3)).shop).toBeNull();
    });

    it("does not hide children from a cascade", async () => {
      const session = mine();
      const shop = await session.get(Shop.with({ goods: true }), 1);
      session.delete(shop);
      await session.commit();
      expect([await t.rows(goods, "id"), inspect(shop.goods[0]).status]).toEqual([[3], "deleted"]);
    });
  });
});
