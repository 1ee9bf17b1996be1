import { Compiler } from "../../lib/compiler/compiler.ts";
import type { QueryOptions } from "../../lib/compiler/expression-compiler.ts";
import { clause, type SelectParts } from "../../lib/compiler/select-compiler.ts";
import { UsageError } from "../../lib/errors.ts";
import type {
  AggregateNode,
  BindRole,
  DeleteNode,
  ExprNode,
  InPackedNode,
  JoinNode,
  QueryNode,
  SelectNode,
  StatementNode,
  TableNode,
} from "../../lib/schema/nodes.ts";
import type { SqlType } from "../../lib/schema/sql-type.ts";
import { aggregatesIn } from "../../lib/sql/aggregates-in.ts";
import { namedSources } from "../../lib/sql/from-nodes.ts";
import { selectFrom } from "../../lib/sql/set-operations.ts";
import { freeColumns } from "../../lib/sql/substitute.ts";
import { asJson } from "./as-json.ts";
import { arrayElement } from "./codecs.ts";
import { atUtc, isZoned, postgresSpellings } from "./spellings.ts";
import { bareTypeName, typeName } from "./type-names.ts";

const MAX_ARGUMENTS = 100;

export class PostgresCompiler extends Compiler {
  readonly spellings = postgresSpellings;
  readonly family = "postgres";
  override readonly hasGroupingSets = true;
  protected override readonly locksBatches = true;
  #isInMerge = false;
  protected override readonly numbersPlaceholders = true;
  protected override readonly maxNameBytes = 63;
  protected override readonly groupsByPrimaryKey = true;

  protected override placeholder(position: number): string {
    return `$${position}`;
  }

  /** An E string means the same whatever `standard_conforming_strings` is. */
  protected override quoteString(text: string): string {
    return text.includes("\\") ? `E${super.quoteString(text.replaceAll("\\", "\\\\"))}` : super.quoteString(text);
  }

  protected override bytesLiteral(hex: string): string {
    return `decode('${hex}', 'hex')`;
  }

  protected typed(placeholder: string, type: SqlType, role: BindRole): string {
    return role === "typed" ? `${placeholder}::${bareTypeName(type)}` : placeholder;
  }

  protected override typedNull(type: SqlType): string {
    return type.name === "unknown" ? "NULL" : `NULL::${bareTypeName(type)}`;
  }

  protected castType(type: SqlType): string {
    return typeName(type);
  }

  protected override convert(sql: string, from: SqlType, to: SqlType): string {
    // A double is rounded halves to even, a numeric halves away from zero.
    if (from.name === "double" && (to.name === "integer" || to.name === "bigint")) {
      return super.convert(`CAST(${sql} AS numeric)`, from, to);
    }
    // A bound or computed numeric has as many digits as it happens to need.
    if (from.name === "decimal" && from.scale !== undefined && to.name === "text") {
      return super.convert(`round(${sql}, ${from.scale})`, from, to);
    }
    if (isZoned(from) && !isZoned(to)) return super.convert(atUtc(sql), from, to);
    return isZoned(to) && !isZoned(from) ? this.#toMoment(sql, from) : super.convert(sql, from, to);
  }

  /** Text without an offset is in UTC, like everything else. */
  #toMoment(sql: string, from: SqlType): string {
    const wallClock = atUtc(`CAST(${sql} AS timestamp)`);
    if (from.name !== "text") return from.name === "unknown" ? `CAST(${sql} AS timestamptz)` : wallClock;
    return `CASE WHEN ${sql} ~ ':[0-9.]+ ?[Zz+-]' THEN CAST(${sql} AS timestamptz) ELSE ${wallClock} END`;
  }

  override coerce(sql: string, from: SqlType, to: SqlType): string {
    return from.name === "timestamp" && to.name === "timestamp" && isZoned(from) !== isZoned(to) ? atUtc(sql) : sql;
  }

  protected override aggregate(node: AggregateNode, over: string): string {
    const { name, type } = node;
    if (type.name === "boolean" && (name === "min" || name === "max")) {
      return this.aggregate({ ...node, name: name === "min" ? "bool_and" : "bool_or" }, over);
    }
    // A window over groups may filter them by an aggregate, which FILTER does not allow.
    const canFilter = aggregatesIn(node.filter).length === 0;
    const sql = canFilter ? super.aggregate(node, over) : this.aggregateCall(node, this.filteredArguments(node)) + over;
    if (name !== "avg") return sql;
    return type.name === "double"
      ? `CAST(${sql} AS double precision)`
      : type.scale === undefined
        ? sql
        : `round(${sql}, ${type.scale})`;
  }

  /** With DISTINCT, a sort key must be selected as it is, so the columns are converted in a query around it. */
  protected override selectParts(node: SelectNode, options: QueryOptions = {}): SelectParts {
    const isConverted = (column: ExprNode, i: number): boolean => (options.convert?.("", column, i) ?? "") !== "";
    const isWrapped = node.distinct && node.orderBy.length > 0 && node.projection.columns.some(isConverted);
    return super.selectParts(isWrapped ? selectFrom(node, "rows") : node, options);
  }

  protected override join(node: JoinNode, source: string, on: ExprNode | undefined): string {
    if (
      node.join === "full" &&
      !canMatchByValue(
        on!,
        namedSources([node.source]).map(({ name }) => name),
      )
    ) {
      throw new UsageError("PostgreSQL has no FULL JOIN without an eq() between its two sides among the conditions");
    }
    return super.join(node, source, on);
  }

  protected inPacked(node: InPackedNode, operands: string): string {
    const lists = node.operands.map((operand, i) =>
      this.bindList(node, operand.type, (columns) => `{${columns[i]!.map(arrayElement).join()}}`, i),
    );
    const types = node.operands.map(({ type }) => type);
    const isArray = ({ family }: SqlType): boolean => family.endsWith("[]");
    // Integers go as bigints, which fit whatever the column's width; but ANY hashes only a list of the operand's type.
    if (types.length === 1 && types[0]!.name !== "integer" && !isArray(types[0]!)) {
      return `${operands} = ANY(${lists[0]})`;
    }
    // Told how long a list is, the planner would scan it for each row once it outgrew work_mem. A subquery hides that.
    const arrays = types.map((type, i) => {
      const sent = isArray(type) ? "text" : type.name === "integer" ? "bigint" : bareTypeName(type);
      return `(SELECT ${lists[i]}::${sent}[])`;
    });
    const items = types.map((type, i) => (isArray(type) ? `c${i}::${bareTypeName(type)}` : `c${i}`));
    const rows = `unnest(${arrays.join(", ")}) AS list (${types.map((_, i) => `c${i}`).join(", ")})`;
    return `${operands} IN (SELECT ${items.join(", ")} FROM ${rows})`;
  }

  protected override recursiveColumn(sql: string, { type }: ExprNode): string {
    const hasSize = type.family === "number" || ["text", "time", "timestamp"].includes(type.name);
    return hasSize ? `CAST(${sql} AS ${bareTypeName(type)})` : sql;
  }

  override statement(node: StatementNode): string {
    this.#isInMerge = (node.kind === "text" ? node.explains : node)?.kind === "merge";
    return super.statement(node);
  }

  /** Each subquery of a MERGE has a WITH of its own, as the statement's could not be recursive. */
  override query(node: QueryNode, options?: QueryOptions): string {
    if (!this.#isInMerge) return super.query(node, options);
    this.#isInMerge = false;
    const sql = this.withCtes(() => super.query(node, options));
    this.#isInMerge = true;
    return sql;
  }

  protected override comparableNested(sql: string): string {
    return `CAST(${sql} AS jsonb)`;
  }

  protected nested(query: QueryNode): string {
    const parts = this.selectParts(this.rewritable(query), { convert: (sql, { type }) => asJson(sql, type) });
    const arrays: string[] = [];
    const build = parts.columns.length > MAX_ARGUMENTS ? "jsonb_build_array" : "json_build_array";
    for (let i = 0; i < parts.columns.length; i += MAX_ARGUMENTS) {
      arrays.push(`${build}(${parts.columns.slice(i, i + MAX_ARGUMENTS).join(", ")})`);
    }
    return `to_json(ARRAY(${this.assemble({ ...parts, columns: [arrays.join(" || ")] })}))`;
  }

  protected override nameInReturning({ name }: TableNode): string {
    return this.scope.own(name)!.qualifier;
  }

  protected override delete(node: DeleteNode): string {
    const { target, from, where } = this.changeParts(node);
    return `DELETE FROM ${target}${clause("USING", from)}${clause("WHERE", where)}${this.returning(node)}`;
  }
}

/** Whether the server can sort or hash both sides by the condition. What SQL text says is not known here. */
function canMatchByValue(on: ExprNode, joined: readonly string[]): boolean {
  if (on.kind === "logical") return on.operator === "AND" && on.operands.some((part) => canMatchByValue(part, joined));
  if (on.kind !== "binary" && on.kind !== "inList")
    return on.kind === "raw" || on.kind === "retype" || freeColumns(on).length === 0;
  if (on.kind === "inList") return on.rows.length === 1;
  const [left, right] = [on.left, on.right].map((side) =>
    freeColumns(side).map(({ source }) => joined.includes(source)),
  ) as [boolean[], boolean[]];
  return (
    left.length + right.length === 0 ||
    (on.operator === "=" && left.length * right.length > 0 && left.every((a) => right.every((b) => a !== b))) ||
    on.left.kind === "retype" ||
    on.right.kind === "retype"
  );
}
