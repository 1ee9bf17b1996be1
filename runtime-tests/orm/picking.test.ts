import { inspect as print } from "node:util";
import { cte, integer, param, select, subquery, table, text, union } from "aludel";
import { aliased, inherits, inspect, mapped, one, pick, toPlain } from "aludel/orm";
import { beforeEach, describe, expect, it } from "vitest";
import { given, key, pointsTo } from "./laws/fixtures.ts";
import { Account, accounts, Line, Money, openShop, Order, orders, Remark } from "./models/shop.ts";
import { eachDatabaseWithSessions, names, pluck } from "./sessions.ts";

const notes = pluck("note");
const latest = { $where: Order.c.amount.gt(10), $orderBy: Order.c.id.desc(), $limit: 1 };

eachDatabaseWithSessions((t) => {
  beforeEach(() => openShop(t));
  const everyone = (source) => select(source).orderBy(Account.c.id);

  describe("pick()", () => {
    it("gives each owner its own members, to any depth, in one statement", async () => {
      const card = pick(Account, {
        name: true,
        boss: { name: true, boss: { id: true } },
        orders: { $limit: 2, total: true, words: true, lines: { $orderBy: Line.c.item, item: true } },
        placed: Account.orders.count(),
        dear: Account.orders.count(Order.c.amount.gt(20)),
      });
      let rows;
      expect(await t.statements(async () => (rows = await t.db.all(everyone(card))))).toHaveLength(1);
      const order = (amount, words = [], items = []) => ({
        total: new Money(amount, "EUR"),
        words,
        lines: items.map((item) => ({ item })),
      });
      expect(rows).toStrictEqual([
        {
          name: "Ann",
          boss: null,
          orders: [order(10, ["gift", "rush"], ["egg", "jam", "tea"]), order(20, ["rush"])],
          placed: 3,
          dear: 1,
        },
        { name: "Bob", boss: { name: "Ann", boss: null }, orders: [order(50)], placed: 1, dear: 1 },
        { name: "Cy", boss: { name: "Bob", boss: { id: 1 } }, orders: [], placed: 0, dear: 0 },
      ]);
    });

    it("takes a class's columns, inside its own relationship, for the nearest row's", async () => {
      const staff = {
        $where: Account.c.name.ne("Ann"),
        loud: Account.c.name.upper(),
        n: Account.staff.count(),
        id: true,
      };
      const [ann] = await t.db.all(everyone(pick(Account, { id: true, staff: { ...staff, staff } })));
      expect(ann.staff).toEqual([{ id: 2, loud: "BOB", n: 1, staff: [{ id: 3, loud: "CY", n: 0 }] }]);
    });

    it("applies filters, and leaves out what is hidden unless it is named", async () => {
      const [ann] = await t.db.all(everyone(pick(Account, { prefs: false, orders: { ...latest, note: true } })));
      expect(ann).toEqual({ id: 1, name: "Ann", role: "user", visits: 0, bossId: null, orders: [{ note: "c" }] });
      const all = pick(Account, {
        passwordHash: true,
        orders: { ...latest, $ofType: Order.unfiltered("placed"), note: true },
      });
      expect(await t.session().first(everyone(all))).toEqual({ passwordHash: "secret", orders: [{ note: "d" }] });
    });

    it("is null where an outer join finds nothing, whatever it picks", async () => {
      const query = select({
        some: pick(Order, { note: true }),
        none: pick(Order, { deletedAt: true, lines: { id: true } }),
      });
      expect(
        await t.db.all(query.from(Account).leftJoin(Account.orders).where(Account.c.id.gt(1)).orderBy(Account.c.id)),
      ).toEqual([
        { some: { note: "e" }, none: { deletedAt: null, lines: [] } },
        { some: null, none: null },
      ]);
    });

    it("follows a to-one of several classes", async () => {
      const subjects = (subject) =>
        t.db.scalars(
          select(pick(Remark, { body: false, id: false, subjectId: false, subjectType: false, subject })).orderBy(
            Remark.c.id,
          ),
        );
      expect(await subjects({ $ofType: [pick(Account, { name: true }), pick(Order, { note: true })] })).toEqual([
        { name: "Ann" },
        { note: "a" },
      ]);
      expect(await subjects({ id: true })).toEqual([{ id: 1 }, { id: 1 }]);
      expect(await t.db.first(everyone(pick(Account, { id: true, remarks: { body: true } })))).toEqual({
        id: 1,
        remarks: [{ body: "kind" }],
      });
    });

    it("pages, by number and by cursor", async () => {
      const query = everyone(
        pick(Account, { id: true, orders: { $where: Order.c.amount.gte(param("least")), note: true } }),
      );
      const { rows, total } = await t.db.page(query, { size: 1, params: { least: 30 } });
      expect([rows, total]).toEqual([[{ id: 1, orders: [{ note: "c" }] }], 3]);
      expect(await t.db.first(query.after(query.cursor(rows[0])), { params: { least: 0 } })).toEqual({
        id: 2,
        orders: [{ note: "e" }],
      });
    });

    it("pages by an expression that is written twice, and takes distinct()", async () => {
      const query = select(
        pick(Account, { id: true, n: Account.orders.count(), loud: Account.c.name.upper() }),
      ).orderBy(Account.orders.count(), Account.c.name.upper());
      expect(pluck("id")(await t.db.all(query.after(query.cursor(await t.db.first(query)))))).toEqual([2, 1]);
      const buyers = everyone(pick(Account, { id: true, boss: { name: true } })).join(Account.orders);
      expect(await t.db.all(buyers.distinct())).toEqual([
        { id: 1, boss: null },
        { id: 2, boss: { name: "Ann" } },
      ]);
    });

    it("knows of a subclass that is declared after the same pick", async () => {
      class Base extends mapped(accounts, {}, { discriminator: "role", identity: "boss" }) {}
      class Sub extends inherits(Base, accounts, {}, { self: () => Sub, identity: "cook" }) {}
      class Bought extends mapped(orders, { buyer: () => one(Sub) }) {}
      const buyer = () => t.db.first(select(pick(Bought, { id: true, buyer: { id: true } })).orderBy(Bought.c.id));
      expect(await buyer()).toEqual({ id: 1, buyer: null });
      class Late extends inherits(Sub, accounts, {}, { self: () => Late, identity: "user" }) {}
      expect([await buyer(), (await t.session().get(Sub, 1)).constructor]).toEqual([{ id: 1, buyer: { id: 1 } }, Late]);
    });

    it("says what is wrong with a shape", () => {
      expect(() => pick(Account, { pasword: false })).toThrow("Account has no attribute 'pasword'");
      expect(() => pick(Account, { $limit: 1 })).toThrow("go in the shape of a relationship");
      expect(() => pick(Account, { orders: { $limit: -1 } })).toThrow("The $limit of Account.orders");
      expect(() => pick(Account, { name: "Ann" })).toThrow("takes true or an expression for 'name'");
    });
  });

  describe("with() and a window", () => {
    it.each(["selectIn", "joined", "subquery"])("loads each owner's own by %s", async ($load) => {
      const session = t.session();
      const query = everyone(Account.with({ orders: { ...latest, $limit: 2, $load, account: "joined" } }));
      let found;
      expect(await t.sent(async () => (found = await session.all(query)))).toHaveLength(2);
      expect(found.map((each) => notes(each.orders))).toEqual([["c", "b"], ["e"], []]);
    });

    it("refuses two paths to one object that ask for different members", async () => {
      const load = (orders) => t.session().all(everyone(Account.with({ orders, boss: { orders: latest } })));
      await expect(load(true)).rejects.toThrow("reaches one object by two paths that ask for Account.orders");
      expect(notes((await load({ ...latest }))[0].orders)).toEqual(["c"]);
    });

    it("stays partial when it is expired", async () => {
      const session = t.session();
      const ann = await session.get(Account.with({ orders: latest }), 1);
      session.expire();
      ann.orders = [];
      await session.commit();
      expect(notes(await t.session().all(select(Order).orderBy(Order.c.id)))).toEqual(["a", "b", "e"]);
    });

    it("takes no computed value for a stored one", () => {
      const loud = select({ id: accounts.c.id, name: accounts.c.name.upper() }).from(accounts);
      const plain = select({ id: accounts.c.id, name: accounts.c.name }).from(accounts);
      expect(() => aliased(Account, subquery(union(plain, loud), "loud"))).toThrow("'loud' computes 'name'");
    });

    it("loads again for a query that asks differently", async () => {
      const session = t.session();
      const ask = async (spec) => notes((await session.get(Account.with({ orders: spec }), 1)).orders).join("");
      const specs = [
        latest,
        true,
        { $where: Order.c.amount.lt(20) },
        { $where: Order.c.amount.lt(30) },
        { $orderBy: Order.c.note.desc() },
        true,
      ];
      const seen = [];
      for (const spec of specs) seen.push(await ask(spec));
      expect(seen).toEqual(["c", "abc", "a", "ab", "cba", "abc"]);
    });

    it.each([
      ["is emptied", (ann) => ann.orders.splice(0)],
      ["is assigned", (ann) => (ann.orders = [])],
    ])("makes no orphan of a member that it did not load when it %s", async (_, change) => {
      const session = t.session();
      const ann = await session.get(Account.with({ orders: latest }), 1);
      change(ann);
      await session.commit();
      expect(await t.db.scalars(select(Order.c.note).from(Order).orderBy(Order.c.id))).toEqual(["a", "b", "e"]);
      expect(notes(ann.orders)).toEqual(["b"]);
    });

    it("counts owners for a page whose own join fills a collection", async () => {
      const query = everyone(Account.with({ orders: "fromJoin" })).join(Account.orders);
      const { rows, total } = await t.session().page(query, { size: 1 });
      expect([names(rows), rows[0].orders.length, total]).toEqual([["Ann"], 3, 2]);
    });
  });

  describe("with() and columns that are left out", () => {
    const lean = Account.with({ role: false, passwordHash: false });

    it("reads them when they are awaited, or when a later call wants them", async () => {
      const session = t.session();
      let ann;
      expect((await t.statements(async () => (ann = await session.get(lean, 1)))).join()).not.toContain("role");
      expect(Object.keys(JSON.parse(JSON.stringify(ann)))).toEqual(["id", "name", "visits", "prefs", "bossId"]);
      expect(() => ann.role.length).toThrow("Account.role is not loaded");
      expect(await ann.passwordHash).toBe("secret");
      expect([inspect(ann).attributes.role.loaded, "passwordHash" in { ...ann }]).toEqual([false, false]);
      expect([(await session.get(Account, 1)).role, { ...ann }.role]).toEqual(["user", "user"]);
    });

    it("writes only what was assigned", async () => {
      const session = t.session();
      Object.assign(await session.get(lean, 1), { role: "admin", name: "Anne" });
      await session.commit();
      expect((await t.rows(accounts, "id", "name", "role", "passwordHash"))[0]).toEqual([1, "Anne", "admin", "secret"]);
    });
  });

  it("loads the relationships of several subclasses", async () => {
    const pets = table("pets", { id: key(), kind: text(), ownerId: pointsTo(accounts).nullable() });
    const cats = table("cats", { id: pointsTo(pets).primaryKey(), orderId: pointsTo(orders), lives: integer() });
    class Pet extends mapped(pets, {}, { discriminator: "kind", identity: "pet" }) {}
    class Dog extends inherits(Pet, pets, { owner: () => one(Account) }, { self: () => Dog, identity: "dog" }) {}
    class Cat extends inherits(Pet, cats, { order: () => one(Order) }, { self: () => Cat, identity: "cat" }) {}
    await given(
      t,
      [pets, { id: 1, kind: "dog", ownerId: 2 }, { id: 2, kind: "cat" }, { id: 3, kind: "pet" }],
      [cats, { id: 2, orderId: 3, lives: 9 }],
    );
    const [dog, cat] = await t
      .session()
      .all(select(Pet.with({ $ofType: [Dog.with({ owner: true }), Cat.with({ order: true })] })).orderBy(Pet.c.id));
    expect([dog.owner.name, cat.order.note]).toEqual(["Bob", "c"]);
    const some = aliased(Cat, subquery(select(pets), "some"));
    expect(await t.session().all(select(some))).toMatchObject([{ id: 2, lives: 9 }]);
  });

  describe("aliased() over a query", () => {
    it("gives the session's objects, to filter, join and load with", async () => {
      const session = t.session();
      const ann = await session.get(Account, 1);
      for (const id of [1, 2]) {
        const some = aliased(Account, subquery(select(Account).where(Account.c.id.lte(id)), "some"));
        const found = await session.all(
          select(some.with({ orders: "joined" }))
            .where(some.orders.any())
            .orderBy(some.c.id),
        );
        expect([found[0] === ann, found.map((each) => each.orders.length)]).toEqual([true, [3, 1].slice(0, id)]);
      }
    });

    it("loads the columns that it lacks, and applies the class's filters", async () => {
      const ids = (id) => select(orders.c.id).from(orders).where(orders.c.id.eq(id));
      const rows = cte(union(ids(1), ids(4)), "chosen");
      expect(notes(await t.session().all(select(aliased(Order, rows))))).toEqual(["a"]);
      expect(notes(await t.session().all(select(aliased(Order.unfiltered("placed"), rows)))).sort()).toEqual([
        "a",
        "d",
      ]);
      expect(() => aliased(Order, subquery(select(orders.c.note).from(orders), "bare"))).toThrow(
        "'bare' must select 'id'",
      );
    });
  });

  describe("hidden columns and toPlain()", () => {
    it("keeps a hidden column out of every usual form", async () => {
      const session = t.session();
      for (const account of [await session.get(Account, 1), new Account({ name: "Di", passwordHash: "secret" })]) {
        session.add(account);
        account.passwordHash += "!";
        await session.commit();
        expect(
          [JSON.stringify(account), print(account), print({ ...account }), print(toPlain(account))].join(),
        ).not.toContain("secret");
        expect(toPlain(account, { passwordHash: true })).toEqual({ passwordHash: "secret!" });
      }
    });

    it("does so for a deferred one that has been read", async () => {
      class Login extends mapped(accounts, {}, { hidden: ["passwordHash"], deferred: ["passwordHash"] }) {}
      const login = await t.session().get(Login, 1);
      expect([await login.passwordHash, JSON.stringify(login).includes("secret")]).toEqual(["secret", false]);
    });

    it("gives data that shares nothing and can be cloned", async () => {
      const ann = await t.session().get(Account.with({ orders: { ...latest, $orderBy: Order.c.id, labels: true } }), 1);
      ann.prefs = { sizes: [1] };
      ann.orders[0].deletedAt = new Date(0);
      const plain = toPlain(ann, {
        prefs: true,
        boss: true,
        orders: { total: true, deletedAt: true, labels: true, words: true },
      });
      expect(structuredClone(plain)).toStrictEqual({
        prefs: { sizes: [1] },
        boss: null,
        orders: [
          {
            total: { amount: 20, currency: "EUR" },
            deletedAt: new Date(0),
            labels: [{ word: "rush" }],
            words: ["rush"],
          },
        ],
      });
      expect(Object.getPrototypeOf(plain.orders[0].deletedAt)).toBe(Date.prototype);
      plain.prefs.sizes.push(2);
      expect(ann.prefs.sizes).toEqual([1]);
      expect(() => toPlain(ann, { staff: true })).toThrow("Account.staff is not loaded");
      expect(() => toPlain(ann, { nmae: true })).toThrow("Account.nmae, which is no attribute");
    });
  });
});
