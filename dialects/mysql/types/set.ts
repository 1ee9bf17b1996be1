import type { ColumnDef } from "../../../types/column-def.ts";
import type { Custom } from "../../../types/kinds.ts";
import { UsageError } from "../../../lib/errors.ts";
import { boolean, checkMembers, text } from "../../../lib/schema/column-types.ts";
import { customType } from "../../../lib/sql/definitions/custom-type.ts";
import { sql } from "../../../lib/sql/raw.ts";

export interface SetOperators<Member> {
  /** Has the member. */
  readonly has: { readonly args: [ColumnDef<Member, "text">]; readonly returns: ColumnDef<boolean, "boolean"> };
}

/** A SET column: any number of the members, read as an array in the members' order. */
export function set<const Member extends string>(
  members: readonly Member[],
): ColumnDef<Member[], Custom<"text", SetOperators<Member>>> {
  const values = checkMembers(members);
  if (values.some((value) => value.includes(","))) throw new UsageError("A member of a set cannot have a comma");
  const quoted = values.map((value) => `'${value.replace(/['\\]/g, "$&$&")}'`);
  return customType({
    base: text().sqlType(`SET(${quoted.join(", ")})`),
    encode(chosen: string[]) {
      if (Array.isArray(chosen) && chosen.every((value) => values.includes(value))) {
        return values.filter((value) => chosen.includes(value)).join();
      }
      throw new Error(`expected an array of any of ${values.map((value) => JSON.stringify(value)).join(", ")}`);
    },
    decode: (stored) => (stored === "" ? [] : stored.split(",")),
    operators: {
      has: { args: [text()], returns: boolean(), sql: (self, member) => sql`FIND_IN_SET(${member}, ${self}) > 0` },
    },
  })() as never;
}
