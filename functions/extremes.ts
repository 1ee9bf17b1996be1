import { named, spelledCall, type ByFamily, type CallSpelling } from "../lib/compiler/own-spelling.ts";
import { UsageError } from "../lib/errors.ts";
import type { ExprNode } from "../lib/schema/nodes.ts";
import { BOOLEAN } from "../lib/schema/sql-type.ts";
import { checkOrdered, type Ordered } from "../lib/sql/aggregates.ts";
import { alternatives } from "../lib/sql/common-type.ts";
import { logical } from "../lib/sql/conditions.ts";
import { wrap } from "../lib/sql/expression.ts";
import type { CommonFacts, CommonKind, CommonValue } from "../types/alternatives.ts";
import type { Expr } from "../types/expression.ts";
import type { Problem } from "../types/facts.ts";
import type { Custom, KindName } from "../types/kinds.ts";

type Unordered<K> = K extends Ordered | Custom<Ordered, unknown>
  ? never
  : Problem<`not every database orders ${KindName<K>} values`>;

/** The largest or smallest of the arguments, which are of one type. Null if any of them is. */
export type Extreme = <const A extends [unknown, unknown, ...unknown[]]>(
  ...items: A
) => Expr<
  CommonValue<A[number]>,
  CommonFacts<A[number], "greatest() or least()"> | Unordered<CommonKind<A[number]>>,
  CommonKind<A[number]>
>;

function extreme(name: "greatest" | "least", items: readonly unknown[]): never {
  if (items.length < 2) throw new UsageError(`${name}() needs at least two arguments`);
  const { nodes, type } = alternatives(items, `${name}()`);
  checkOrdered(nodes[0]!, name);
  const operator = name === "greatest" ? ">=" : "<=";
  const conditions = nodes.map((left, i) =>
    logical(
      "AND",
      nodes.filter((_, j) => j !== i).map((right) => ({ kind: "binary", operator, left, right, type: BOOLEAN })),
    ),
  );
  const results: ExprNode[] = [...nodes, { kind: "constant", constant: null, type }];
  const otherwise: ExprNode = { kind: "case", conditions, results, type };
  // Only a comparison knows the forms that moments are stored in.
  const isSimple = type.family === "number" || type.name === "text";
  const spellings: ByFamily<CallSpelling> = {
    sqlite: named(name === "greatest" ? "max" : "min"),
    postgres: (args) => `CASE WHEN num_nulls(${args.join(", ")}) = 0 THEN ${name}(${args.join(", ")}) END`,
    mysql: named(name),
  };
  return wrap(spelledCall(name, nodes, type, isSimple ? spellings : {}, { otherwise }));
}

/** The largest of the arguments, which are of one type. Null if any of them is. */
export const greatest: Extreme = (...items) => extreme("greatest", items);

/** The smallest of the arguments, which are of one type. Null if any of them is. */
export const least: Extreme = (...items) => extreme("least", items);
