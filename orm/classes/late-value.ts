import { UsageError } from "../../lib/errors.ts";
import { toCanonical } from "../../lib/for-orm/schema.ts";
import type { BindRole, ValueNode } from "../../lib/for-orm/sql.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import type { State } from "../rows/state.ts";

/** An object's attribute as a bound value. It is read when the statement runs, by when a flush has given a new object its key. */
export function valueAtRunTime(state: State, { key, type }: ColumnAttribute, role: BindRole): ValueNode {
  const read = (): unknown => {
    const value = state.currentValue(key);
    if (value === undefined)
      throw new UsageError(`The query needs the '${key}' of ${state.label}, which has none yet; add it to the session`);
    return value === null ? null : toCanonical(type, value, false, key);
  };
  return { kind: "value", value: read, role, type };
}
