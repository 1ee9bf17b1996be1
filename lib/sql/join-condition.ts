import { UsageError } from "../errors.ts";
import type { ForeignKeyInfo } from "../schema/table-info.ts";
import { equal, logical } from "./conditions.ts";
import type { ExprNode, NamedFromNode } from "../schema/nodes.ts";

/** The condition that follows a foreign key from the source named `child` to the one named `parent`. */
export function foreignKeyCondition(key: ForeignKeyInfo, child: string, parent: string): ExprNode {
  const pairs = key.columns.map((column, i) => equal(column.nodeIn(child), key.targetColumns[i]!.nodeIn(parent)));
  return logical("AND", pairs);
}

interface Path {
  readonly description: string;
  readonly condition: ExprNode;
}

function pathsFrom(child: NamedFromNode, parent: NamedFromNode): Path[] {
  if (child.kind !== "table" || parent.kind !== "table") return [];
  return child.table.foreignKeys
    .filter((key) => key.target === parent.table)
    .map((key) => ({
      description: `${child.name}.${key.columns.map((column) => column.key).join("+")} -> ${parent.name}`,
      condition: foreignKeyCondition(key, child.name, parent.name),
    }));
}

/** The ON of a join that has none: the one foreign key between the joined source and those before it. */
export function inferJoinCondition(earlier: readonly NamedFromNode[], joined: NamedFromNode): ExprNode {
  const paths = earlier.flatMap((source) => [...pathsFrom(joined, source), ...pathsFrom(source, joined)]);
  if (paths.length === 1) return paths[0]!.condition;
  const others = earlier.map(({ name }) => `'${name}'`).join(", ");
  const found =
    paths.length === 0
      ? `No foreign key links '${joined.name}' with ${others}`
      : `Several foreign keys could join '${joined.name}' (${paths.map((path) => path.description).join("; ")})`;
  throw new UsageError(`${found}; give the join a condition`);
}
