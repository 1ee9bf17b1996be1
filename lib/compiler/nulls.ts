// Some databases answer null where others raise an error: to a cast that fails, an overflow, a subquery with no row.
// This finds the result columns that have no null in their type but may be given one, so that reading it can throw.

import type {
  ColumnNode,
  CteDefinition,
  ExprNode,
  NamedFromNode,
  NullRule,
  OperationNode,
  QueryNode,
  RetypeNode,
  RowLayout,
  StatementNode,
  SubqueryNode,
} from "../schema/nodes.ts";
import { SqlType } from "../schema/sql-type.ts";
import { aggregatesIn } from "../sql/aggregates-in.ts";
import { namedSources, requiredSources } from "../sql/from-nodes.ts";
import { isWrittenAlike, layoutOf, outputNames, projectionOf } from "../sql/query-columns.ts";

const [NEVER, UNEXPECTED, TYPED] = [0, 1, 2];

/** The larger of two is what holds for an expression that is null with either. */
type Nulls = number;

/** A statement, and those around it. */
interface Level {
  readonly statement: StatementNode;
  readonly outer: Level | undefined;
  /** In the step of a recursive CTE, what its columns are taken to be so far. */
  readonly recursion?: { readonly name: string; readonly columns: readonly Column[] };
}

interface Column {
  readonly nulls: Nulls;
  /** The type to read it by, if it is a `nested()`. */
  readonly type?: SqlType;
}

const TOTAL = new Set(["isNull", "isNotNull", "isDistinctFrom", "isNotDistinctFrom"]);
const SAFE = new Set(["not", "between", "like", "ilike", "negate", "abs", "now", "currentDate"]);

function worst(nodes: readonly ExprNode[], level: Level, least = NEVER): Nulls {
  return nodes.reduce((most, node) => Math.max(most, judge(node, level).nulls), least);
}

function byRule(rule: NullRule | undefined, operands: readonly ExprNode[], level: Level): Nulls {
  if (rule === "never") return UNEXPECTED;
  return rule === undefined ? TYPED : worst(operands, level, rule === "onFailure" ? UNEXPECTED : NEVER);
}

function ofOperation({ name, args }: OperationNode, level: Level): Nulls {
  if (TOTAL.has(name)) return NEVER;
  if (name === "coalesce") return worst(args.slice(-1), level);
  const mayDivideByZero = (name === "divide" || name === "modulo") && args[1]!.kind !== "value";
  if (mayDivideByZero || name === "nullIf" || name.startsWith("json")) return TYPED;
  return worst(args, level, SAFE.has(name) ? NEVER : UNEXPECTED);
}

function hasOneRow(query: QueryNode): boolean {
  if (query.kind !== "select" || query.groupBy.length + query.having.length > 0) return false;
  return aggregatesIn([query.projection.columns, query.orderBy]).some(({ window }) => window === undefined);
}

function ofSubquery({ form, query, type }: SubqueryNode, level: Level): Column {
  if (form === "exists") return { nulls: NEVER };
  if (form === "scalar") {
    const [column] = columnsOf(query, level);
    return { ...column, nulls: hasOneRow(query) ? Math.max(column!.nulls, UNEXPECTED) : TYPED };
  }
  const { isSingle } = type.layout!;
  return { nulls: isSingle ? TYPED : NEVER, type: type.with({ layout: checkedLayout(query, isSingle, level) }) };
}

function sourcesOf(node: StatementNode): [all: NamedFromNode[], required: string[]] {
  if (node.kind === "select") return [namedSources(node.from, node.joins), requiredSources(node.from, node.joins)];
  return "target" in node ? [[node.target], [node.target.name]] : [[], []];
}

function inSource(node: ColumnNode, source: NamedFromNode, level: Level): Column {
  if (source.kind === "cte" && source.definition === undefined) {
    for (let at: Level | undefined = level; at !== undefined; at = at.outer) {
      if (at.recursion?.name === source.cteName) return named(node, at.statement, at.recursion.columns);
    }
  }
  const query =
    source.kind === "table"
      ? source.table.view?.query
      : source.kind === "derived"
        ? source.query
        : source.kind === "cte"
          ? source.definition?.query
          : undefined;
  if (query !== undefined)
    return named(node, query, columnsOf(query, level, source.kind === "cte" ? source.definition : undefined));
  return { nulls: node.nullable ? TYPED : node.info?.settings.computed === undefined ? NEVER : UNEXPECTED };
}

function named({ name }: ColumnNode, query: StatementNode, columns: readonly Column[]): Column {
  return columns[outputNames(query).indexOf(name)] ?? { nulls: TYPED };
}

function isTested(node: ColumnNode, condition: ExprNode): boolean {
  if (condition.kind === "logical")
    return condition.operator === "AND" && condition.operands.some((part) => isTested(node, part));
  return condition.kind === "operation" && condition.name === "isNotNull" && isWrittenAlike(condition.args[0], node);
}

function ofColumn(node: ColumnNode, level: Level | undefined): Column {
  if (level === undefined) return { nulls: TYPED };
  const { statement } = level;
  const [sources, required] = sourcesOf(statement);
  const source = sources.find(({ name }) => name === node.source);
  if (source === undefined) return ofColumn(node, level.outer);
  const column = inSource(node, source, level);
  if (statement.kind === "select" && statement.where.some((condition) => isTested(node, condition)))
    return { ...column, nulls: NEVER };
  return required.includes(source.name) ? column : { ...column, nulls: TYPED };
}

function isRolledUp(node: ExprNode, level: Level | undefined): boolean {
  if (level === undefined) return false;
  const keys = level.statement.kind === "select" ? level.statement.groupBy : [];
  const isKey = keys.some((key) => key.kind === "groupingSets" && key.keys.some((each) => isWrittenAlike(each, node)));
  return isKey || isRolledUp(node, level.outer);
}

function nullsOf(node: Exclude<ExprNode, ColumnNode | SubqueryNode | RetypeNode>, level: Level): Nulls {
  switch (node.kind) {
    case "value":
      return NEVER;
    case "param":
      return node.nullable ? TYPED : NEVER;
    case "constant":
      return node.constant === null ? TYPED : NEVER;
    case "binary":
      return worst([node.left, node.right], level, ["double", "decimal"].includes(node.type.name) ? UNEXPECTED : NEVER);
    case "logical":
    case "inPacked":
      return worst(node.operands, level);
    case "inList":
      return worst([...node.operands, ...node.rows.flat()], level);
    case "inQuery":
      return worst(
        node.operands,
        level,
        Math.max(...columnsOf(node.query, level).map(({ nulls }) => nulls), node.query.projection ? NEVER : TYPED),
      );
    case "operation":
      return ofOperation(node, level);
    case "case":
      return worst(node.results, level);
    case "call":
      return byRule(node.nulls, node.args, level);
    case "aggregate":
      // The offset of lag() and lead() is written as text.
      return byRule(
        node.nulls,
        node.args.filter((argument, i) => i !== 1 || argument.kind !== "raw"),
        level,
      );
    default:
      return TYPED;
  }
}

function judge(node: ExprNode, level: Level): Column {
  if (isRolledUp(node, level)) return { nulls: TYPED };
  if (node.kind === "column") return ofColumn(node, level);
  if (node.kind === "subquery") return ofSubquery(node, level);
  if (node.kind !== "retype") return { nulls: nullsOf(node, level) };
  const { operand, nulls } = node;
  if (nulls === "never") return { ...judge(operand, level), nulls: UNEXPECTED };
  const parts = operand.kind === "raw" ? operand.parts.filter((part) => "type" in part) : [operand];
  return { nulls: byRule(nulls, parts, level) };
}

/** A query is judged once, however many of its columns are used. */
const judged = new WeakMap<StatementNode, WeakMap<object, readonly Column[]>>();

function columnsOf(statement: StatementNode, outer: Level | undefined, cte?: CteDefinition): readonly Column[] {
  let byPlace = judged.get(statement);
  if (byPlace === undefined) judged.set(statement, (byPlace = new WeakMap()));
  const place = outer ?? statement;
  let columns = byPlace.get(place);
  if (columns === undefined) byPlace.set(place, (columns = judgeAll(statement, outer, cte)));
  return columns;
}

function either(a: readonly Column[], b: readonly Column[]): Column[] {
  return a.map((column, i) => ({ nulls: Math.max(column.nulls, b[i]!.nulls) }));
}

function judgeAll(statement: StatementNode, outer: Level | undefined, cte?: CteDefinition): readonly Column[] {
  const nodes = projectionOf(statement)?.columns ?? [];
  if (statement.kind === "text") return nodes.map((node) => ({ nulls: (node as ColumnNode).nullable ? TYPED : NEVER }));
  if (statement.kind !== "compound") {
    const level = { statement, outer };
    return nodes.map((node) => judge(node, level));
  }
  const { queries } = statement;
  if (cte?.recursive !== true) return queries.map((query) => columnsOf(query, outer)).reduce(either);
  // Each round can carry a null one column further.
  let columns = queries
    .slice(0, -1)
    .map((query) => columnsOf(query, outer))
    .reduce(either);
  for (let total = -1; total !== (total = columns.reduce((sum, { nulls }) => sum + nulls, 0));) {
    columns = either(columns, columnsOf(queries.at(-1)!, { statement, outer, recursion: { name: cte.name, columns } }));
  }
  return columns;
}

/** The layout of a statement's rows, with the columns in which a null is an error. */
export function checkedLayout(statement: StatementNode, isSingle = false, outer?: Level): RowLayout {
  const layout = layoutOf(statement, isSingle);
  const columns = columnsOf(statement, outer);
  return {
    ...layout,
    types: layout.types.map((type, i) => columns[i]!.type ?? type),
    checked: columns.map(({ nulls }) => nulls === UNEXPECTED),
  };
}
