import { deleteFrom, select, update, ValueError } from "aludel";
import { assign, composite, create, many, mapped, toPlain } from "aludel/orm";
import { beforeEach, describe, expect, it } from "vitest";
import { Account, accounts, Label, lines, Money, openShop, Order, orders, Remark, remarks } from "./models/shop.ts";
import { eachDatabaseWithSessions, pluck } from "./sessions.ts";

eachDatabaseWithSessions((t) => {
  let session, ann;
  beforeEach(async () => {
    await openShop(t);
    session = t.session();
    ann = await session.get(Account.with({ orders: { lines: true } }), 1);
  });

  describe("assign()", () => {
    it("skips undefined, and has the UPDATE compute an expression", async () => {
      await t.db.execute(update(accounts).set({ visits: 5 }).allRows());
      assign(ann, { name: undefined, role: "cook", visits: Account.c.visits.add(1) });
      await session.commit();
      expect([ann.name, ann.role, ann.visits]).toEqual(["Ann", "cook", 6]);
    });

    it("has an expression go on from a pending change", async () => {
      const [bob, visit] = [await session.get(Account, 2), { visits: Account.c.visits.add(1) }];
      bob.visits = 10;
      for (const account of [ann, ann, bob]) assign(account, visit);
      expect(() => assign(ann, { visits: Order.c.amount })).toThrow("only the columns of its own table");
      await session.commit();
      expect([ann.visits, bob.visits]).toEqual([2, 11]);
    });

    it("writes an expired value that is assigned again", async () => {
      await t.db.execute(update(accounts).set({ visits: 9, role: "cook" }).allRows());
      session.expire(ann);
      ann.visits = 0;
      await session.commit();
      expect([ann.visits, ann.role, await t.rows(accounts, "visits")]).toEqual([0, "cook", [0, 9, 9]]);
    });

    it("checks the keys of a map as they will be", async () => {
      class Item extends mapped(lines) {}
      class Basket extends mapped(orders, { byItem: () => many(Item, { collection: { keyBy: "item" } }) }) {}
      const basket = await session.get(Basket.with({ byItem: true }), 1);
      const keyed = (...items) => ({ note: "z", byItem: items.map((item, i) => ({ id: i + 1, item })) });
      expect(() => assign(basket, keyed("x", "x", "y"))).toThrow("two members with the same 'item'");
      expect(session.changes().changed).toEqual([]);
      const rotated = [2, 3, 1].map((id) => [...basket.byItem.values()].find((line) => line.id === id).item);
      assign(basket, keyed(...rotated));
      await session.commit();
      expect([
        rotated.map((item) => basket.byItem.get(item).id),
        (await t.rows(lines, "id", "item")).map(([, item]) => item),
      ]).toEqual([[1, 2, 3], rotated]);

      const other = t.session();
      const partly = await other.get(Basket.with({ byItem: { $where: Item.c.item.eq("egg") } }), 1);
      partly.byItem.set("jam", new Item({ item: "jam" }));
      await expect(other.commit()).rejects.toThrow("already has a member with that 'item'");
    });

    it("keeps a to-one of several classes loaded as its type changes, and takes no unknown type", async () => {
      const remark = await session.get(Remark.with({ subject: true }), 1);
      expect(() => assign(remark, { subjectType: "shop" })).toThrow("it is one of");
      assign(remark, { subjectType: (await session.get(Remark, 2)).subjectType, subjectId: 5 });
      await session.flush();
      expect(remark.subject.note).toBe("e");
    });

    it("sends nothing for a patch with nothing in it", async () => {
      assign(ann, {}, []);
      assign(ann, { name: undefined, role: undefined }, ["name"]);
      expect(await t.statements(() => session.commit())).toEqual([]);
    });

    it.each([
      ['{ "role": "admin" }', ["name"], '"role" is not among the attributes'],
      ['{ "__proto__": { "role": "admin" } }', undefined, 'Account has no attribute "__proto__"'],
      ['{ "constructor": 1 }', undefined, 'Account has no attribute "constructor"'],
      ['{ "boss": { "role": "admin" } }', ["boss"], "Account.boss takes no data here"],
      ['{ "orders": [{ "id": 1, "amount": 0 }] }', ["orders.note"], '"amount" is not among the attributes of Order'],
      ['{ "orders": [{ "id": 5, "note": "mine" }] }', undefined, "Account.orders has no Order with the key"],
      ['{ "orders": [{ "amount": 1 }] }', undefined, "The data for a new Order lacks 'note'"],
      ['{ "orders": [{ "id": 1, "note": "x" }, 7] }', undefined, "must be an object of attributes"],
      ['{ "boss": null }', ["boss.name"], "Account.boss may not be set to null here"],
      [
        '{ "bossId": 2, "boss": { "name": "Di" } }',
        undefined,
        "gives 'bossId' a value that disagrees with Account.boss",
      ],
      ['{ "bossId": 2, "boss": null }', undefined, "disagrees with Account.boss"],
      ['{ "orders": [{ "id": 1, "accountId": 2 }] }', undefined, "disagrees with Account.orders"],
      ['{ "orders": {} }', undefined, "Account.orders takes an array"],
      ['{ "visits": "7" }', undefined, "Invalid value for accounts.visits"],
      ['{ "visits": null }', undefined, "it cannot be null"],
      ['{ "name": 7 }', undefined, "Invalid value for accounts.name"],
    ])("refuses %s, and changes nothing", (json, allowed, message) => {
      const attempt = () => assign(ann, { name: "Anne", ...JSON.parse(json) }, allowed && [...allowed, "name"]);
      expect(attempt).toThrow(ValueError);
      expect(attempt).toThrow(message);
      expect(session.changes()).toEqual({ new: [], changed: [], deleted: [] });
    });

    it("changes, makes and drops members by nested data", async () => {
      const allowed = ["orders.note", "orders.lines.item", "boss.name"];
      assign(
        ann,
        {
          boss: { name: " Di " },
          orders: [{ id: 1, lines: [{ id: 3, item: "eggs" }, { item: "oil" }] }, { note: "f" }],
        },
        allowed,
      );
      await session.commit();
      expect([ann.boss.name, ann.bossId]).toEqual(["Di", 4]);
      const again = await t.session().get(Account.with({ orders: { lines: true } }), 1);
      expect(toPlain(again, { id: true, orders: { note: true, lines: { item: true } } }).orders).toEqual([
        { note: "a", lines: [{ item: "eggs" }, { item: "oil" }] },
        { note: "f", lines: [] },
      ]);
      assign(ann, { boss: { name: "Dee" } });
      expect([ann.boss.id, ann.boss.name]).toEqual([4, "Dee"]);
    });

    it("must have loaded what nested data may be about", async () => {
      const cy = await session.get(Account, 3);
      expect(() => assign(cy, { boss: { name: "Rob" } })).toThrow("Account.boss must be loaded");
    });

    it("makes a new object by the same rules with create()", async () => {
      session.add(
        create(Account, {
          name: "Di",
          orders: [{ note: "f", total: { amount: 1, currency: "USD" }, lines: [{ item: "oil" }] }],
        }),
      );
      await session.commit();
      expect((await t.rows(orders, "id", "accountId", "currency")).at(-1)).toEqual([6, 4, "USD"]);
      expect((await t.rows(lines, "id", "orderId")).at(-1)).toEqual([4, 6]);
      expect(() => create(Account, { name: "Ed", role: "admin" }, ["name"])).toThrow(ValueError);
      expect(() => create(Label, {})).toThrow("lacks 'word'");
    });

    it("merges a key and some values", async () => {
      expect(await session.merge(Account, { id: 2, visits: 3 })).toMatchObject({ name: "Bob", visits: 3 });
    });
  });

  describe("a validator", () => {
    it("normalises each assignment, and leaves the object as it was if it throws", () => {
      ann.name = " Anne ";
      expect(() => (ann.name = " ")).toThrow("A name cannot be blank");
      expect(() => assign(ann, { role: "cook", name: "" })).toThrow(RangeError);
      expect(() => new Account({ name: "" })).toThrow(RangeError);
      expect([ann.name, ann.role, new Account({ name: " Di" }).name]).toEqual(["Anne", "user", "Di"]);
    });

    it("runs once for a value, and not on what is loaded or merged", async () => {
      class Marked extends mapped(
        accounts,
        {},
        { synonyms: { title: "role" }, validate: { role: (role) => `${role}!` } },
      ) {}
      const bob = await session.get(Marked, 2);
      const roles = [
        bob.role,
        Object.assign(bob, { title: "a" }).role,
        assign(bob, { title: "b" }).role,
        create(Marked, { name: "Di", title: "c" }).role,
      ];
      expect([...roles, (await session.merge(new Marked({ id: 2, role: "d" }))).role]).toEqual([
        "user",
        "a!",
        "b!",
        "c!",
        "d!",
      ]);
    });

    it("may be a Standard Schema, or return nothing", async () => {
      const copying = {
        "~standard": {
          validate: (value) => (Array.isArray(value) ? { issues: [{ message: "no list" }] } : { value: { ...value } }),
        },
      };
      class Checked extends mapped(
        accounts,
        {},
        { validate: { prefs: copying, visits: () => undefined, role: async () => "" } },
      ) {}
      const bob = await session.get(Checked, 2);
      expect(() => (bob.prefs = [])).toThrow("Invalid value for accounts.prefs: no list");
      expect(() => (bob.role = "x")).toThrow("cannot be asynchronous");
      (bob.prefs ??= {}).seen = true;
      bob.visits = 2;
      await session.commit();
      expect((await t.rows(accounts, "id", "visits"))[1]).toEqual([2, 2]);
      expect((await t.session().get(Account, 2)).prefs).toEqual({ seen: true });
    });
  });

  describe("a composite", () => {
    it("reads, writes and compares its columns as one value", async () => {
      const [order] = ann.orders;
      expect(order.total).toStrictEqual(new Money(10, "EUR"));
      expect(() => (order.total.amount = 5)).toThrow(TypeError);
      expect(() => (order.total = { amount: 5 })).toThrow("expected an object that has 'currency'");
      order.total = new Money(20, "USD");
      await session.commit();
      expect(await session.all(select(Order).where(Order.total.eq(new Money(20, "USD"))))).toEqual([order]);
    });

    it("is null when all of its columns are", async () => {
      class Placed extends mapped(
        accounts,
        {},
        { composites: { place: composite({ boss: accounts.c.bossId, prefs: accounts.c.prefs }) } },
      ) {}
      const [first, second] = await session.all(select(Placed).orderBy(Placed.c.id));
      expect([first.place, second.place]).toEqual([null, { boss: 1, prefs: null }]);
      second.place = null;
      await session.commit();
      expect(
        await session.scalars(select(Placed.c.id).from(Placed).where(Placed.place.eq(null)).orderBy(Placed.c.id)),
      ).toEqual([1, 2]);
    });
  });

  describe("a to-one of several classes", () => {
    const stored = () => t.rows(remarks, "id", "subjectType", "subjectId");

    it.each([true, "joined"])("loads each row's own class, by %s", async (subject) => {
      const found = await t.session().all(select(Remark.with({ subject })).orderBy(Remark.c.id));
      expect(found.map((each) => [each.subject.constructor, each.subject.id])).toEqual([
        [Account, 1],
        [Order, 1],
      ]);
    });

    it("writes the type with the key, and keeps the way back in step", async () => {
      const [[kind], late] = [await ann.remarks, await session.get(Remark, 2)];
      kind.subject = new Account({ name: "Di" });
      kind.subject = new Order({ note: "f", account: ann });
      ann.remarks.push(late, new Remark({ body: "new" }));
      expect([kind.subjectType, late.subject === ann, pluck("body")(ann.remarks)]).toEqual([
        "order",
        true,
        ["late", "new"],
      ]);
      await session.commit();
      expect(await stored()).toEqual([
        [1, "order", 6],
        [2, "account", 1],
        [3, "account", 1],
      ]);
      late.subjectType = "order";
      await session.commit();
      expect([(await late.subject).note, ann.remarks.length]).toEqual(["a", 1]);
    });

    it("cascades to the rows of its own type alone", async () => {
      ann.remarks = [];
      await session.commit();
      expect(await stored()).toEqual([[2, "order", 1]]);
    });

    it("is joined and compared by class, and refuses another", async () => {
      const bodies = select(Remark.c.body).from(Remark);
      expect(await session.scalars(bodies.join(Remark.subject.ofType(Order)))).toEqual(["late"]);
      expect(await session.scalars(bodies.where(Remark.subject.eq(ann)))).toEqual(["kind"]);
      expect(() => new Remark({ subject: new Label({ word: "x" }) })).toThrow(
        "takes an Account or an Order, got a Label",
      );
      expect(() => new Remark({ subjectType: "shop", subjectId: 1 }).subject).toThrow('remarks.subjectType is "shop"');
    });
  });

  describe("the session", () => {
    it("lists what is new, changed and deleted", async () => {
      const [di, [a, b]] = [new Account({ name: "Di" }), ann.orders];
      session.add(di);
      session.delete(a);
      a.note = b.note = "x";
      ann.name = "Ann";
      expect(session.changes()).toEqual({ new: [di], changed: [b], deleted: [a] });
      await session.commit();
      expect(session.changes()).toEqual({ new: [], changed: [], deleted: [] });
    });

    it("reads again what has expired, and keeps its pending changes", async () => {
      await t.db.execute(update(accounts).set({ visits: 7, role: "cook" }).allRows());
      await t.db.execute(update(orders).set({ accountId: 2 }).where(orders.c.id.eq(2)));
      ann.role = "admin";
      session.expire(ann);
      expect((await session.get(Account, 1)).visits).toBe(7);
      await session.commit();
      expect([ann.role, pluck("note")(await ann.orders)]).toEqual(["admin", ["a", "c"]]);
    });

    it.runIf(t.has("transactions"))("forgets an object whose row a locking get() finds gone", async () => {
      const remark = await session.get(Remark, 1);
      await t.db.execute(deleteFrom(remarks).allRows());
      expect([await session.get(Remark, 1, { lock: "update" }), session.has(remark)]).toEqual([null, false]);
    });

    it.each([
      ["get()", (own) => own.get(Account, 1, { lock: "update" })],
      ["refresh()", (own, account) => own.refresh(account, { lock: "update" })],
    ])("loses no update under the lock of %s", async (_, lock) => {
      if (!t.has("transactions"))
        return await expect(lock(session, ann)).rejects.toThrow("no interactive transactions");
      const sessions = [t.session(), t.session(), t.session()];
      const held = await Promise.all(sessions.map((own) => own.get(Account, 1)));
      const visit = async (own, i) => {
        await lock(own, held[i]);
        held[i].visits++;
        await own.commit();
      };
      await Promise.all(sessions.map(visit));
      expect(await t.rows(accounts, "visits")).toEqual([0, 0, 3]);
    });
  });
});
