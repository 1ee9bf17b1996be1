import { compile, cte, insert, nested, param, select, union, update } from "aludel";
import { mysql } from "aludel/mysql";
import { db, users } from "../blog.ts";

const byId = select(users).where(users.c.id.eq(param("id")));

await db.one(byId, { params: { id: 1 } });
// @ts-expect-error: parameter 'id' is missing; pass { params: { id: ... } }
await db.one(byId);

await db.one(byId, { params: { id: 1 }, timeout: 10 });
// @ts-expect-error: parameter 'id' is missing
await db.one(byId, { params: { di: 1 }, timeout: 10 });

await db.one(byId, { params: { id: 2 } });
// @ts-expect-error: Type 'string' is not assignable to type 'number'
await db.one(byId, { params: { id: "2" } });

declare const maybe: number | undefined;
await db.one(byId, { params: { id: maybe ?? 0 } });
// @ts-expect-error: Type 'undefined' is not assignable to type 'number'
await db.one(byId, { params: { id: maybe } });

const page = select(users)
  .where(users.c.id.in(param("ids")))
  .limit(param("size"));
await db.all(page, { params: { ids: [1], size: 10 } });
// @ts-expect-error: parameter 'size' is missing
await db.all(page, { params: { ids: [1] } });

await db.all(page, { params: { ids: [], size: 10 } });
// @ts-expect-error: Type 'number' is not assignable to type 'readonly number[]'
await db.all(page, { params: { ids: 1, size: 10 } });

// A parameter is found wherever it is.
const buried = select({ rows: nested(select(cte(union(byId, select(users)), "found"))) });
await db.all(buried, { params: { id: 1 } });
// @ts-expect-error: parameter 'id' is missing
await db.all(buried);

// A name that is used twice must suit both places.
const setBoss = update(users).set({ bossId: param("id") });
await db.execute(setBoss.allRows(), { params: { id: null } });
// @ts-expect-error: Type 'null' is not assignable to type 'number'
await db.execute(setBoss.where(users.c.id.eq(param("id"))), { params: { id: null } });

const add = insert(users).values({ name: param("name") });
await db.executeMany(add, { params: [{ name: "a" }] });
// @ts-expect-error: Property 'name' is missing
await db.executeMany(add, { params: [{ name: "a" }, {}] });

compile(byId, mysql(), { params: { id: 1 } });
// @ts-expect-error: parameter 'id' is missing
compile(byId, mysql());
