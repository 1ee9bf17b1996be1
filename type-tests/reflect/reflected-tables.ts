import { createEngine, reflectTables, select, table, type Row } from "aludel";
import { set } from "aludel/mysql";
import { dynamic, sqlite } from "aludel/sqlite";
import { expectTypeOf } from "expect-type";

const db = createEngine(sqlite());
const found = await reflectTables(db);

const loose = found.table("users");
expectTypeOf((await db.one(select(loose).where(loose.c.id!.eq(1)))).anything).toEqualTypeOf<unknown>();

const users = found.table<{ id: number }>("users");
expectTypeOf((await db.one(select(users).where(users.c.id.eq(1)))).id).toEqualTypeOf<number>();
// @ts-expect-error type 'string' is not assignable to parameter of type 'number'
users.c.id.eq("1");

const odd = table("odd", { extras: set(["a", "b"]), anything: dynamic() });
expectTypeOf<Row<typeof odd>>().toEqualTypeOf<{
  extras: ("a" | "b")[];
  anything: string | number | bigint | Uint8Array;
}>();
odd.c.extras.has("a");
// @ts-expect-error Argument of type '"c"' is not assignable
odd.c.extras.has("c");
