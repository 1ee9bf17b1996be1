import { count, createEngine, cte, param, select, subquery, unionAll } from "aludel";
import { mariadb } from "aludel/mysql";
import { aliased, pick, toPlain, type Unloaded } from "aludel/orm";
import { expectTypeOf } from "expect-type";
import { Account, accounts, Cat, Dog, Line, Order, Pet, Remark, type Money } from "./shop.ts";
import { session } from "./tables.ts";

const db = createEngine(mariadb("mariadb://localhost/shop"));

const card = pick(Account, {
  id: true,
  name: true,
  orders: { $where: Order.c.amount.gt(5), $orderBy: Order.c.id.desc(), $limit: 3, total: true, lines: { item: true } },
  boss: { login: true },
  notes: true,
  orderCount: Account.orders.count(),
});
expectTypeOf(await db.page(select(card).orderBy(Account.c.id), { size: 20, page: 1 })).toEqualTypeOf<{
  readonly rows: {
    id: number;
    name: string;
    orders: { total: Readonly<Money>; lines: { item: string }[] }[];
    boss: { login: string } | null;
    notes: string[];
    orderCount: number;
  }[];
  readonly total: number;
}>();

// A shape that names no column has all that are not hidden.
expectTypeOf(
  await db.one(select(pick(Account, { prefs: false, email: false, n: Account.orders.count() }))),
).toEqualTypeOf<{
  id: number;
  name: string;
  bio: string | null;
  visits: number;
  bossId: number | null;
  n: number;
}>();
expectTypeOf(await db.one(select(pick(Account, { passwordHash: true })))).toEqualTypeOf<{ passwordHash: string }>();

// An empty shape is the usual columns.
const usual = await db.one(select(pick(Account, { orders: true })));
expectTypeOf(await db.one(select(pick(Account, { orders: {} })))).toEqualTypeOf(usual);
expectTypeOf(await db.one(select(pick(Line)))).toEqualTypeOf<{
  id: number;
  orderId: number;
  item: string;
  position: number;
}>();
expectTypeOf(await db.one(select(pick(Order, { id: true, account: { name: true } })))).toEqualTypeOf<{
  id: number;
  account: { name: string };
}>();
// A filter can hide a parent.
expectTypeOf((await db.one(select(pick(Line, { order: { id: true } })))).order).toEqualTypeOf<{ id: number } | null>();
const joined = select({ name: Account.c.name, order: pick(Order, { note: true }) })
  .from(Account)
  .leftJoin(Account.orders);
expectTypeOf((await db.one(joined)).order).toEqualTypeOf<{ note: string } | null>();
const subjects = pick(Remark, { subject: { $ofType: [pick(Account, { name: true }), pick(Order, { note: true })] } });
expectTypeOf((await db.one(select(subjects))).subject).toEqualTypeOf<{ name: string } | { note: string } | null>();

// @ts-expect-error: 'nmae' is no attribute of 'accounts'
pick(Account, { nmae: true });
// @ts-expect-error: 'itme' is no attribute of 'lines'
pick(Account, { orders: { lines: { itme: true } } });
// @ts-expect-error: $limit goes in the shape of a relationship
pick(Account, { $limit: 3 });
declare const wanted: boolean;
// @ts-expect-error: whether 'name' is picked must be known
pick(Account, { name: wanted });
// @ts-expect-error: table 'lines' is not in FROM
await db.all(select(pick(Account, { orders: { $where: Line.c.item.eq("x") } })));
const dear = select(pick(Account, { orders: { $where: Order.c.amount.gt(param("least")) } }));
await db.all(dear, { params: { least: 1 } });
// @ts-expect-error: parameter 'least' is missing
await db.all(dear);

// with() takes the same three keys, leaves columns out, and loads for several subclasses.
const latest = await session.one(
  select(Account.with({ orders: { $where: Order.c.amount.gt(5), $limit: 3 }, prefs: false })),
);
expectTypeOf(latest.orders).toEqualTypeOf<Order[]>();
expectTypeOf(latest.prefs).toEqualTypeOf<Account["prefs"] | Unloaded<Account["prefs"]>>();
// @ts-expect-error: with() can use only columns of 'orders' here, not of 'accounts'
Account.with({ orders: { $where: Account.c.name.eq("Ann") } });
// @ts-expect-error: $where, $orderBy and $limit are for a collection
Account.with({ boss: { $limit: 1 } });
const some = select(Account.with({ orders: { $where: Order.c.amount.gt(param("least")) } }));
await session.all(some, { params: { least: 1 } });
// @ts-expect-error: parameter 'least' is missing
await session.all(some);
for (const pet of await session.all(
  select(Pet.with({ $ofType: [Dog.with({ owner: true }), Cat.with({ vet: true })] })),
)) {
  if (pet instanceof Dog) expectTypeOf(pet.owner).toEqualTypeOf<Account>();
  if (pet instanceof Cat) expectTypeOf(pet.vet).toEqualTypeOf<Order | null>();
}
const { subject } = await session.one(select(Remark.with({ subject: { $ofType: [Order.with({ lines: true })] } })));
if (subject instanceof Order) expectTypeOf([...subject.lines]).toEqualTypeOf<Line[]>();
expectTypeOf((await session.one(select(Remark.with({ subject: true })))).subject).toEqualTypeOf<
  Account | Order | null
>();

// Objects from a subquery, a CTE or a union.
const busy = aliased(Account, subquery(select(Account).where(Account.c.visits.gt(9)), "busy"));
expectTypeOf(await session.all(select(busy).where(busy.c.name.eq("Ann"), busy.orders.any()))).toEqualTypeOf<
  Account[]
>();
const ids = aliased(
  Account,
  cte(
    unionAll(
      select(accounts.c.id).from(accounts),
      select(accounts.c.id)
        .from(accounts)
        .where(accounts.c.id.eq(param("id"))),
    ),
    "ids",
  ),
);
await session.all(select(ids.with({ orders: true })), { params: { id: 1 } });
// @ts-expect-error: parameter 'id' is missing
await session.all(select(ids));
// @ts-expect-error: Property 'name' does not exist
select(ids).orderBy(ids.c.name);
// @ts-expect-error: the query must select 'id', which is in the primary key
aliased(Account, subquery(select({ n: count() }).from(accounts), "counted"));

const ann = await session.one(select(Account.with({ orders: { lines: true } })));
expectTypeOf(toPlain(ann, { name: true, orders: { total: true, lines: { item: true } } })).toEqualTypeOf<{
  name: string;
  orders: { total: { amount: number; currency: string }; lines: { item: string }[] }[];
}>();
expectTypeOf(toPlain(ann)).toEqualTypeOf<{
  id: number;
  name: string;
  email: string;
  visits: number;
  prefs: { theme: string; sizes: number[] } | null;
  bossId: number | null;
  bio?: string | null;
}>();
// @ts-expect-error: 'boss' is not loaded; ask for it in with()
toPlain(ann, { boss: true });
// @ts-expect-error: 'account' is not loaded; ask for it in with()
toPlain(ann, { orders: { account: true } });
// @ts-expect-error: 'bio' is not loaded
toPlain(ann, { bio: true });
expectTypeOf(toPlain(await session.one(select(Account.with({ bio: true }))), { bio: true })).toEqualTypeOf<{
  bio: string | null;
}>();

// A copy has no methods.
expectTypeOf(ann.greeting()).toEqualTypeOf<string>();
// @ts-expect-error: The 'this' context
({ ...ann }).greeting();
const { greeting } = ann;
expectTypeOf(greeting()).toEqualTypeOf<string>();
