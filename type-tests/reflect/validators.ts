import type { StandardSchemaV1 } from "@standard-schema/spec";
import { enumeration, integer, select, sql, table, text, validators, view } from "aludel";
import { expectTypeOf } from "expect-type";

const users = table("users", {
  id: integer().primaryKey().generated(),
  role: enumeration(["admin", "member"]),
  bio: text().nullable(),
  loud: text().computed(sql`upper(role)`),
});
const { insert, update, row } = validators(users);

declare function inputOf<S extends StandardSchemaV1>(schema: S): StandardSchemaV1.InferInput<S>;
declare function outputOf<S extends StandardSchemaV1>(schema: S): StandardSchemaV1.InferOutput<S>;

type Role = "admin" | "member";
expectTypeOf(inputOf(insert)).toEqualTypeOf<{ id?: number | undefined; role: Role; bio?: string | null | undefined }>();
expectTypeOf(outputOf(update)).toEqualTypeOf<{
  id?: number | undefined;
  role?: Role | undefined;
  bio?: string | null | undefined;
}>();
expectTypeOf(outputOf(row)).toEqualTypeOf<{ id: number; role: Role; bio: string | null; loud: string }>();

const some = validators(users, ["role", "bio"]);
expectTypeOf(outputOf(some.insert)).toEqualTypeOf<{ role: Role; bio?: string | null | undefined }>();
expectTypeOf(outputOf(some.row)).toEqualTypeOf<{ role: Role; bio: string | null }>();

// @ts-expect-error: is not assignable
validators(users, ["email"]);

// @ts-expect-error Property '[writable]' is missing
validators(view("all_users", select(users)));
