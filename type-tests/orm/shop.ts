// Classes with the mapping options of an ordinary application.
import { integer, json, naming, param, text, timestamp, uuid } from "aludel";
import { composite, inherits, many, mapped, one, oneOf, proxy } from "aludel/orm";

const { table } = naming("snake_case");
const id = () => integer().primaryKey().generated();

export const accounts = table("accounts", {
  id: id(),
  name: text(),
  email: text(),
  passwordHash: text(),
  bio: text().nullable(),
  visits: integer().default(0),
  prefs: json<{ theme: string; sizes: number[] }>().nullable(),
  bossId: integer()
    .nullable()
    .references(() => accounts.c.id),
});
export const orders = table("orders", {
  id: id(),
  accountId: integer().references(() => accounts.c.id),
  note: text(),
  amount: integer(),
  currency: text(),
  street: text().nullable(),
  city: text().nullable(),
  revision: uuid(),
  deletedAt: timestamp().nullable(),
});
export const lines = table("lines", {
  id: id(),
  orderId: integer().references(() => orders.c.id),
  item: text(),
  position: integer().default(0),
});
export const remarks = table("remarks", { id: id(), subjectType: text(), subjectId: integer(), body: text() });
export const codes = table("codes", { code: text().primaryKey(), label: text(), uses: integer() });
export const pets = table("pets", {
  id: id(),
  kind: text(),
  ownerId: integer().references(() => accounts.c.id),
  vetId: integer()
    .nullable()
    .references(() => orders.c.id),
});

export class Money {
  constructor(
    readonly amount: number,
    readonly currency: string,
  ) {}

  twice() {
    return new Money(this.amount * 2, this.currency);
  }
}

export class Account extends mapped(
  accounts,
  {
    orders: () => many(Order),
    notes: () => proxy(Account.orders, "note"),
    boss: () => one(Account),
    pets: () => many(Pet),
    remarks: () => many(Remark, { inverseOf: "subject" }),
  },
  {
    hidden: ["passwordHash"],
    deferred: ["bio"],
    synonyms: { login: "email" },
    validate: {
      email: (email) => email.trim().toLowerCase(),
      visits(visits) {
        if (visits < 0) throw new RangeError("No visit can be taken back");
      },
    },
  },
) {
  greeting() {
    return `Hello, ${this.name}`;
  }
}

export class Order extends mapped(
  orders,
  { account: () => one(Account), lines: () => many(Line, { position: "position", cascade: { orphans: true } }) },
  {
    version: { column: "revision", counts: ["lines"] },
    softDelete: "deletedAt",
    filters: { mine: orders.c.accountId.eq(param("account")) },
    composites: {
      total: composite(
        { amount: orders.c.amount, currency: orders.c.currency },
        (p) => new Money(p.amount, p.currency),
      ),
      address: composite({ street: orders.c.street, city: orders.c.city }),
    },
  },
) {}

export class Line extends mapped(lines, { order: () => one(Order) }) {}
export class Code extends mapped(codes) {}
export class Remark extends mapped(remarks, {
  subject: oneOf(remarks.c.subjectType, remarks.c.subjectId, () => ({ account: Account, order: Order })),
}) {}

export class Pet extends mapped(pets, {}, { discriminator: "kind", identity: "pet" }) {}
export class Dog extends inherits(Pet, pets, { owner: () => one(Account) }, { self: () => Dog, identity: "dog" }) {}
export class Cat extends inherits(Pet, pets, { vet: () => one(Order) }, { self: () => Cat, identity: "cat" }) {}
