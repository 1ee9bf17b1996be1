import { boolean, json, text } from "../../../lib/schema/column-types.ts";
import { customType } from "../../../lib/sql/definitions/custom-type.ts";
import { sql } from "../../../lib/sql/raw.ts";
import type { ColumnDef } from "../../../types/column-def.ts";
import type { Reshapes } from "../../../types/json.ts";
import type { Custom, Json } from "../../../types/kinds.ts";
import { array } from "./array.ts";

const fragment = json<Json>();

const jsonbType = customType({
  base: json(),
  operators: {
    eq: { args: [fragment], returns: boolean(), sql: (self, other) => sql`${self} = ${other}` },
    ne: { args: [fragment], returns: boolean(), sql: (self, other) => sql`${self} <> ${other}` },
    contains: { args: [fragment], returns: boolean(), sql: (self, other) => sql`${self} @> ${other}` },
    containedBy: { args: [fragment], returns: boolean(), sql: (self, other) => sql`${self} <@ ${other}` },
    hasKey: { args: [text()], returns: boolean(), sql: (self, key) => sql`${self} ? ${key}` },
    hasAllKeys: { args: [array(text())], returns: boolean(), sql: (self, keys) => sql`${self} ?& ${keys}` },
    hasAnyKey: { args: [array(text())], returns: boolean(), sql: (self, keys) => sql`${self} ?| ${keys}` },
    concat: { args: [fragment], returns: "self", sql: (self, other) => sql`${self} || ${other}` },
    without: { args: [text()], returns: "self", sql: (self, key) => sql`${self} - ${key}` },
    pathExists: {
      args: [text()],
      returns: boolean().nullable(),
      sql: (self, path) => sql`${self} @? CAST(${path} AS jsonpath)`,
    },
  },
});

type Declared =
  ReturnType<typeof jsonbType> extends ColumnDef<unknown, Custom<"json", infer Operators>> ? Operators : never;

export type JsonbOperators = {
  readonly [Name in keyof Declared]: Name extends "concat" | "without" ? Reshapes<Name> : Declared[Name];
};

/** `json()`, with the operators that only PostgreSQL has. */
export function jsonb<T = unknown>(): ColumnDef<T, Custom<"json", JsonbOperators>> {
  return jsonbType() as never;
}
