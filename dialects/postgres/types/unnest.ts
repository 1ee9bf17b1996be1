import { functionSource } from "../../../lib/compiler/own-spelling.ts";
import { UsageError } from "../../../lib/errors.ts";
import { WIDE_INTEGER } from "../../../lib/schema/sql-type.ts";
import { requireNode } from "../../../lib/sql/brands.ts";
import { labelOf } from "../../../lib/sql/operand.ts";
import type { Rows, SourceFacts } from "../../../types/calls.ts";
import type { ColumnType } from "../../../types/column-def.ts";
import type { Needs } from "../../../types/facts.ts";
import type { Custom } from "../../../types/kinds.ts";
import type { Expression } from "../../../types/typed.ts";
import { elementOf, type ArrayOperators } from "./array.ts";

type Elements<K> =
  K extends Custom<string, ArrayOperators<infer T, infer Element, infer _Dimensions>>
    ? { value: ColumnType<T, Element>; position: ColumnType<number, "integer"> }
    : never;

/** A table of an array's elements, each a `value` with its `position` from 1. Null has none. */
export function unnest<F, K extends Custom<`native ${string}[]`, unknown>, Name extends string>(
  array: Expression<unknown, F, K>,
  name: Name,
): Rows<Name, Elements<K>, SourceFacts<F> | Needs<"arrays">> {
  const node = requireNode(array, "unnest()");
  const element = elementOf(node.type);
  if (element === undefined)
    throw new UsageError(`unnest() takes an expression whose type array() has made, got ${labelOf(node)}`);
  return functionSource(name, {
    id: "unnest",
    args: [node],
    columns: { value: element, position: { type: WIDE_INTEGER } },
    needs: "arrays",
    spellings: { standard: ([sql], alias) => `unnest(${sql}) WITH ORDINALITY AS ${alias} (value, position)` },
  });
}
