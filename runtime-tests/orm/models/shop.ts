// Accounts with orders, which have lines and labels, and remarks on either.
import { boolean, integer, json, naming, timestamp, varchar } from "aludel";
import { composite, many, mapped, one, oneOf, proxy } from "aludel/orm";
import { given } from "../laws/fixtures.ts";

const { table } = naming("snake_case");
const id = () => integer().primaryKey().generated();

export const accounts = table("accounts", {
  id: id(),
  name: varchar(20),
  passwordHash: varchar(20).default("secret"),
  role: varchar(20).default("user"),
  visits: integer().default(0),
  prefs: json().nullable(),
  bossId: integer()
    .nullable()
    .references(() => accounts.c.id),
});
export const orders = table("orders", {
  id: id(),
  accountId: integer().references(() => accounts.c.id),
  note: varchar(20),
  amount: integer().default(0),
  currency: varchar(3).default("EUR"),
  isDraft: boolean().default(false),
  deletedAt: timestamp().nullable(),
});
export const lines = table("lines", {
  id: id(),
  orderId: integer().references(() => orders.c.id),
  item: varchar(20),
  position: integer().default(0),
  deletedAt: timestamp().nullable(),
});
export const labels = table("labels", { word: varchar(20).primaryKey() });
export const orderLabels = table("order_labels", {
  orderId: integer()
    .primaryKey()
    .references(() => orders.c.id),
  word: varchar(20)
    .primaryKey()
    .references(() => labels.c.word),
});
export const remarks = table("remarks", { id: id(), subjectType: varchar(9), subjectId: integer(), body: varchar(20) });

export class Money {
  constructor(amount, currency) {
    Object.assign(this, { amount, currency });
  }
}

function trimmed(name) {
  if (name.trim() === "") throw new RangeError("A name cannot be blank");
  return name.trim();
}

export class Account extends mapped(
  accounts,
  {
    orders: () => many(Order, { orderBy: orders.c.id, cascade: { orphans: true } }),
    boss: () => one(Account),
    staff: () => many(Account, { orderBy: accounts.c.id }),
    remarks: () => many(Remark, { inverseOf: "subject", cascade: { orphans: true } }),
  },
  { hidden: ["passwordHash"], validate: { name: trimmed } },
) {}

export class Order extends mapped(
  orders,
  {
    account: () => one(Account),
    lines: () => many(Line, { position: "position", cascade: { orphans: true } }),
    labels: () => many(Label, { through: orderLabels, collection: "set", orderBy: labels.c.word }),
    words: () => proxy(Order.labels, "word"),
  },
  {
    softDelete: "deletedAt",
    filters: { placed: orders.c.isDraft.eq(false) },
    composites: {
      total: composite(
        { amount: orders.c.amount, currency: orders.c.currency },
        (p) => new Money(p.amount, p.currency),
      ),
    },
  },
) {}

export class Line extends mapped(lines, { order: () => one(Order) }, { softDelete: "deletedAt" }) {}
export class Label extends mapped(labels) {}
export class Remark extends mapped(remarks, {
  subject: oneOf(remarks.c.subjectType, remarks.c.subjectId, () => ({ account: Account, order: Order })),
}) {}

/** Ann (1) has orders a, b, c and a draft; Bob (2) reports to her and has order e; Cy (3) reports to Bob. */
export function openShop(t) {
  return given(
    t,
    [accounts, { name: "Ann" }, { name: "Bob", bossId: 1 }, { name: "Cy", bossId: 2 }],
    [
      orders,
      ...[..."abcde"].map((note, i) => ({
        note,
        accountId: i < 4 ? 1 : 2,
        amount: 10 * (i + 1),
        isDraft: note === "d",
      })),
    ],
    [lines, ...["tea", "jam", "egg"].map((item, position) => ({ orderId: 1, item, position }))],
    [labels, { word: "gift" }, { word: "rush" }],
    [orderLabels, { orderId: 1, word: "rush" }, { orderId: 1, word: "gift" }, { orderId: 2, word: "rush" }],
    [
      remarks,
      { subjectType: "account", subjectId: 1, body: "kind" },
      { subjectType: "order", subjectId: 1, body: "late" },
    ],
  );
}
