import type { Entity } from "aludel/orm";
import { expectTypeOf } from "expect-type";
import { either, newest, Repository } from "./repository.ts";
import { Account, accounts, Code, Order } from "./shop.ts";
import { session } from "./tables.ts";

const codes = new Repository(session, Code);
expectTypeOf(await codes.list()).toEqualTypeOf<Code[]>();
expectTypeOf(await codes.withHidden()).toEqualTypeOf<Code[]>();
expectTypeOf(await codes.find("a")).toEqualTypeOf<Code | null>();
expectTypeOf(codes.create({ code: "a", label: "A", uses: 0 })).toEqualTypeOf<Code>();
expectTypeOf(await codes.update("a", { uses: Code.c.uses.add(1) })).toEqualTypeOf<Code | null>();
expectTypeOf((await newest(session, Account, 1)).rows).toEqualTypeOf<Account[]>();
expectTypeOf(await either(session, Order, 1)).toEqualTypeOf<Order | null>();
// @ts-expect-error: is not assignable
await codes.find(1);
// @ts-expect-error: Property 'uses' is missing
codes.create({ code: "a", label: "A" });
// @ts-expect-error: is not assignable
await codes.update("a", { uses: "many" });
// @ts-expect-error: is not assignable
await newest(session, Code, 1);
// @ts-expect-error: Property 'unfiltered' is missing
new Repository(session, accounts);

// Any constructor of entities will do as a bound, and then any key.
const byNumber = <C extends new (...args: never[]) => Entity>(model: C, id: number) => session.get(model, id);
expectTypeOf(await byNumber(Order, 1)).toEqualTypeOf<Order | null>();
// @ts-expect-error: is not assignable
await session.get(Order, "1");

expectTypeOf<{ code: string; label: string; uses: number }>().toExtend<ConstructorParameters<typeof Code>[0]>();
expectTypeOf<ConstructorParameters<typeof Account>[0]["id"]>().toEqualTypeOf<number | undefined>();
