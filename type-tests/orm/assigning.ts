import { select, type Engine } from "aludel";
import { assign, create, mapped, Session, SessionFactory } from "aludel/orm";
import { expectTypeOf } from "expect-type";
import { Account, accounts, Code, Line, Money, Order, Remark } from "./shop.ts";
import { session } from "./tables.ts";

declare const body: { name?: string; bio?: string | null };
const ann = (await session.get(Account, 1, { lock: "update" }))!;

expectTypeOf(assign(ann, { name: body.name, visits: Account.c.visits.add(1) })).toEqualTypeOf<Account>();
assign(ann, body, ["name", "bio", "orders.note"]);
declare const unparsed: [unknown, Record<string, unknown>];
assign(ann, unparsed[0], ["name"]);
create(Account, unparsed[1], ["name"]);
assign(ann, { boss: null, orders: [{ id: 1, lines: [{ item: "Tea" }, new Line({ item: "Jam" })] }] });
// @ts-expect-error: 'nmae' does not exist
assign(ann, { nmae: "Ann" });
// @ts-expect-error: 'greeting' does not exist
assign(ann, { greeting: () => "" });
// @ts-expect-error: is not assignable
assign(ann, { name: null });
// @ts-expect-error: is not assignable
assign(ann, { name: Account.c.bio });
// @ts-expect-error: is not assignable
assign(ann, body, ["role"]);

expectTypeOf(create(Order, { note: "", total: new Money(1, "EUR"), lines: [{ item: "Tea" }] })).toEqualTypeOf<Order>();
// @ts-expect-error: Property 'note' is missing
create(Order, { total: new Money(1, "EUR") });

// A key that the database makes says that the row is there. Any key will do for merge().
await session.merge(new Account({ id: 1, bio: "Cook" }));
expectTypeOf(await session.merge(Code, { code: "a", uses: 1 })).toEqualTypeOf<Code>();
// @ts-expect-error: Property 'label' is missing
new Code({ code: "a", uses: 1 });
// @ts-expect-error: Property 'code' is missing
await session.merge(Code, { uses: 1 });

const order = new Order({ note: "", total: new Money(1, "EUR") });
expectTypeOf(order.address).toEqualTypeOf<Readonly<{ street: string | null; city: string | null }> | null>();
order.total = order.total.twice();
// @ts-expect-error: read-only property
order.address!.city = "Rome";
await session.all(select(Order).where(Order.total.eq(new Money(1, "EUR"))));

const remark = new Remark({ body: "Good", subject: order });
remark.subject = ann;
// @ts-expect-error: is not assignable
remark.subject = new Line({ item: "Tea" });
await session.all(select(Remark).join(Remark.subject.ofType(Order)).where(Remark.subject.eq(order)));

Order.unfiltered("mine", "softDelete");
// @ts-expect-error: is not assignable
Order.unfiltered("yours");
// @ts-expect-error: is not assignable
mapped(accounts, {}, { validate: { name: (name) => name.length } });
// @ts-expect-error: is not assignable
mapped(accounts, {}, { version: { column: "visits", counts: ["orders"] } });

interface Tenant {
  tenant: number;
}
declare const db: Engine;
declare const tenant: Tenant;
new Session(db, { settings: tenant, params: tenant });
await new SessionFactory(db, { params: tenant }).run(() => db.transaction(() => 1, { settings: tenant }), {
  settings: tenant,
});
// @ts-expect-error: is not assignable
new Session(db, { settings: { when: new Date() } });
