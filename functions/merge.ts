import { Compiler } from "../lib/compiler/compiler.ts";
import { UsageError } from "../lib/errors.ts";
import type { ExprNode, QueryNode } from "../lib/schema/nodes.ts";
import type { Assignment, MergeAction, MergeNode } from "../lib/schema/write-nodes.ts";
import { checkRecord, targetOf, toAssignments, writableColumn } from "../lib/sql/assignments.ts";
import { sourceOf, STATEMENT } from "../lib/sql/brands.ts";
import { conditionOf, requireCondition } from "../lib/sql/conditions.ts";
import { checkOthersFilled } from "../lib/sql/insert-rows.ts";
import { assigned } from "../lib/sql/operand.ts";
import { selectNode } from "../lib/sql/select.ts";
import { selectFrom } from "../lib/sql/set-operations.ts";
import { StatementBuilder } from "../lib/sql/statement.ts";
import type { MergeInto } from "../types/merge.ts";
import type { Writable, WriteTypes } from "../types/table.ts";

/** SQL Server takes each action once, and no database one that an earlier has left no rows for. */
function withAction(node: MergeNode, next: MergeAction): MergeBuilder {
  for (const { action, condition } of node.actions) {
    if (action === next.action)
      throw new UsageError(`A MERGE takes one ${action}(); choose between its values with when()`);
    if (condition === undefined && action !== "insert" && next.action !== "insert") {
      throw new UsageError(
        `The MERGE's ${action}() takes every matched row, which leaves none for ${next.action}(); give it a condition`,
      );
    }
  }
  return new MergeBuilder({ ...node, actions: [...node.actions, next] });
}

function inserted({ target: { table } }: MergeNode, values: unknown): Assignment[] {
  const given = checkRecord(values, "insert()");
  const set = Object.entries(given)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => {
      const column = writableColumn(table, key);
      return { column, value: assigned(value, column) };
    });
  checkOthersFilled(
    table,
    set.map(({ column }) => column),
    "The MERGE must insert",
  );
  return set;
}

class MergeBuilder extends StatementBuilder<MergeNode> {
  whenMatched(given?: unknown): object {
    const [node, condition] = [this[STATEMENT], conditionOf(given, "whenMatched()")];
    return {
      update(values: unknown) {
        const set = toAssignments(node.target.table, values, "update()");
        if (set.length === 0) throw new UsageError("The update() of a MERGE needs a column to set");
        return withAction(node, { action: "update", condition, set });
      },
      delete() {
        if (node.whyNoDelete !== undefined) throw new UsageError(node.whyNoDelete);
        return withAction(node, { action: "delete", condition, set: [] });
      },
    };
  }

  whenNotMatched(given?: unknown): object {
    const [node, condition] = [this[STATEMENT], conditionOf(given, "whenNotMatched()")];
    return {
      insert: (values: unknown) => withAction(node, { action: "insert", condition, set: inserted(node, values) }),
    };
  }
}

function spellAction(
  compiler: Compiler,
  { action, condition, set }: MergeAction,
  filter: ExprNode | undefined,
): string {
  compiler.scope.clause = "MERGE";
  // A row that a filter hides still matches, so that it is neither changed nor inserted again.
  const conditions = [filter, condition].filter((part) => part !== undefined);
  const head = `WHEN ${action === "insert" ? "NOT " : ""}MATCHED${conditions.length === 0 ? "" : ` AND (${compiler.conditions(conditions)})`} THEN`;
  if (action === "delete") return `${head} DELETE`;
  if (action === "update") return `${head} UPDATE SET ${compiler.assignments(set).join(", ")}`;
  if (set.length === 0) return `${head} INSERT DEFAULT VALUES`;
  const cells = set.map(({ column, value }) => compiler.assignedValue(value, column));
  return `${head} INSERT ${compiler.columnList(set.map(({ column }) => column))} VALUES (${cells.join(", ")})`;
}

/** PostgreSQL takes no WITH RECURSIVE before a MERGE, but does in a subquery of it. */
function outOfWith(source: MergeNode["source"]): MergeNode["source"] {
  if (source.kind !== "cte" || source.definition?.recursive !== true) return source;
  const { projection } = selectFrom(source.definition.query as QueryNode, source.name);
  return { kind: "derived", name: source.name, query: selectNode(projection, [source]), lateral: false };
}

function spell(compiler: Compiler, { target, source, on, actions }: MergeNode): string {
  compiler.require("merge");
  if (actions.length === 0) throw new UsageError("A MERGE needs whenMatched() or whenNotMatched()");
  // The source and the insert come first: they cannot see the table.
  const rows = compiler.filteredSource(compiler.family === "postgres" ? outOfWith(source) : source);
  const inserts = actions
    .filter(({ action }) => action === "insert")
    .map((each) => spellAction(compiler, each, undefined));
  compiler.scope.clause = "FROM";
  const table = compiler.target(target);
  const changes = actions
    .filter(({ action }) => action !== "insert")
    .map((each) => spellAction(compiler, each, target.filter));
  compiler.scope.clause = "ON";
  return `MERGE INTO ${table} USING ${rows} ON ${compiler.condition(on)} ${[...changes, ...inserts].join(" ")}`;
}

/** Updates, deletes and inserts rows of a table in one statement, by how they match the rows of a source. */
export function mergeInto<W extends WriteTypes>(table: Writable<W>): MergeInto<W> {
  const { target, whyNoDelete } = targetOf(table, "merge", "mergeInto()");
  const using = (source: unknown, on: unknown): unknown =>
    new MergeBuilder({
      kind: "merge",
      target,
      source: sourceOf(source, "using()").from,
      on: requireCondition(on, "using()"),
      whyNoDelete,
      actions: [],
      spell,
      returning: undefined,
    });
  return { using } as MergeInto<W>;
}
