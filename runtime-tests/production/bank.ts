// Accounts and transfers between them: work in which anything lost, doubled or half written shows.
import { createTables, insert, integer, select, table, varchar } from "aludel";
import { mapped } from "aludel/orm";
import { createHash } from "node:crypto";
import { expect } from "vitest";

export const accounts = table("accounts", { id: integer().primaryKey(), balance: integer() });

/** `reference` is not unique, so that the database cannot hide a transfer that was made twice. */
export const transfers = table("transfers", {
  id: integer().primaryKey().generated(),
  reference: varchar(40),
  source: integer(),
  target: integer(),
  amount: integer(),
});

export class Account extends mapped(accounts) {}
export class Transfer extends mapped(transfers) {}

export const OPENING = 1000;
export const times = (length: number, make) => Array.from({ length }, (_, i) => make(i));
export const balances = select({ balance: accounts.c.balance }).from(accounts).orderBy(accounts.c.id);

export async function openBank(db, size: number) {
  await createTables(db, [accounts, transfers]);
  await db.execute(insert(accounts).values(times(size, (id) => ({ id, balance: OPENING }))));
}

/** Locks the two accounts in the order of the transfer, so that two transfers can deadlock. */
export async function transfer(session, values) {
  const locked = (id) => session.one(select(Account).where(Account.c.id.eq(id)).forUpdate());
  const [source, target] = [await locked(values.source), await locked(values.target)];
  source.balance -= values.amount;
  target.balance += values.amount;
  session.add(new Transfer(values));
}

/** The transfer numbered `i` among `size` accounts, which is the same in every run. */
export function numbered(i: number, size: number) {
  const random = createHash("sha256").update(`${i}`).digest();
  const source = random.readUInt32LE(0) % size;
  const target = (source + 1 + (random.readUInt32LE(4) % (size - 1))) % size;
  return { reference: `t${i}`, source, target, amount: 1 + (i % 50) };
}

/** Every balance is what the recorded transfers make it. Each that was acknowledged is there once, and no other but those in doubt. */
export async function audit(db, acknowledged: string[], inDoubt: string[] = []) {
  const [rows, found] = [await db.all(select(transfers)), await db.scalars(balances)];
  const expected = found.map(() => OPENING);
  for (const { source, target, amount } of rows) {
    expected[source] -= amount;
    expected[target] += amount;
  }
  expect(found).toEqual(expected);
  const references = rows.map(({ reference }) => reference);
  expect(new Set(references).size).toBe(references.length);
  expect(references.filter((reference) => !inDoubt.includes(reference)).sort()).toEqual(acknowledged.toSorted());
}
