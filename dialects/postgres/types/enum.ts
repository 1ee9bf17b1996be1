import type { ColumnDef } from "../../../types/column-def.ts";
import type { Custom } from "../../../types/kinds.ts";
import { checkMembers, nativeType } from "../../../lib/schema/column-types.ts";
import { customType } from "../../../lib/sql/definitions/custom-type.ts";
import { checkName } from "../../../lib/schema/names.ts";

/** A named enum type, which sorts in the order of its members. `createTables` creates it with its first table. */
export function enumType<const Name extends string, const Value extends string>(
  name: Name,
  members: readonly Value[],
  options?: { readonly schema?: string },
): () => ColumnDef<Value, Custom<`native ${Name}`, object>> {
  const values = checkMembers(members);
  const schema = options?.schema;
  const sqlType = (schema === undefined ? [name] : [schema, name])
    .map((part) => `"${checkName(part, "An enum's name").replaceAll('"', '""')}"`)
    .join(".");
  const member = (value: string): Value => {
    if (values.includes(value)) return value as Value;
    throw new Error(`expected one of ${values.map((known) => JSON.stringify(known)).join(", ")}`);
  };
  const base = nativeType(name, { sqlType, requires: [{ kind: "enum", name, schema, values }] });
  return customType({ base, encode: member, decode: member }) as never;
}
