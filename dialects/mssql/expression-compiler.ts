import { Compiler } from "../../lib/compiler/compiler.ts";
import { isPredicate } from "../../lib/compiler/expression-compiler.ts";
import { UsageError } from "../../lib/errors.ts";
import type {
  AggregateNode,
  BinaryNode,
  BindRole,
  ExprNode,
  FrameNode,
  InListNode,
  InPackedNode,
  InQueryNode,
  OrderNode,
  WindowNode,
} from "../../lib/schema/nodes.ts";
import { TEXT, type SqlType } from "../../lib/schema/sql-type.ts";
import type { ColumnInfo } from "../../lib/schema/table-info.ts";
import { aggregatesIn } from "../../lib/sql/aggregates-in.ts";
import { equal, logical, TRUE } from "../../lib/sql/conditions.ts";
import { freeColumns } from "../../lib/sql/substitute.ts";
import { average, factors, keepingScale, rounded } from "./decimals.ts";
import { listColumns, packRows, tupleIn, unpackRows } from "./lists.ts";
import { asBit, canBeUnknown, readsAsCondition } from "./predicates.ts";
import { inUtc, mssqlSpellings } from "./spellings.ts";
import { isZoned, roomyTypeName, typeName } from "./type-names.ts";

/** What to sort by where the syntax needs an order and the query has none. */
export const ANY_ORDER = "(SELECT NULL)";

/** A condition that may be unknown is written twice to make a value, so each level of them doubles the SQL. */
const MAX_CASE_DEPTH = 10;

const FRAMELESS = new Set(["row_number", "rank", "dense_rank", "percent_rank", "ntile", "lag", "lead"]);

/** RANGE, which is also the default, cannot sort by long text. ROWS can, so it is used wherever ties do not matter. */
function inRows(frame: FrameNode | undefined, { name }: AggregateNode): FrameNode | undefined {
  const { start = "unbounded", end = 0 } = frame ?? {};
  const ignoresTies = start === "unbounded" && (end === "unbounded" || (end === 0 && name === "first_value"));
  return ignoresTies ? { unit: "ROWS", start, end } : frame;
}

function hasFraction({ name }: SqlType): boolean {
  return name === "double" || name === "decimal";
}

/** The server would cut the fraction off, where other databases round. */
function losesFraction(from: SqlType, to: SqlType): boolean {
  return hasFraction(from) && (to.name === "integer" || to.name === "bigint");
}

function withoutRetype(node: ExprNode): ExprNode {
  return node.kind === "retype" ? withoutRetype(node.operand) : node;
}

export function isConstant(node: ExprNode | undefined): boolean {
  return node !== undefined && ["constant", "value", "param"].includes(withoutRetype(node).kind);
}

/** Names, literals and expressions in T-SQL. */
export abstract class MssqlExpressionCompiler extends Compiler {
  readonly spellings = mssqlSpellings;
  readonly family = "mssql";
  protected override readonly numbersPlaceholders = true;
  #caseDepth = 0;

  protected override placeholder(position: number): string {
    return `@p${position}`;
  }

  protected override quoteName(name: string): string {
    return `[${name.replaceAll("]", "]]")}]`;
  }

  /** The server drops a backslash and the line break after it, so it is given another pair to drop. */
  protected override quoteString(text: string): string {
    return `N${super.quoteString(text.replace(/\\(\r?\n)/g, "\\\\$1$1"))}`;
  }

  protected override booleanLiteral(value: boolean): string {
    return value ? "1" : "0";
  }

  protected override bytesLiteral(hex: string): string {
    return `0x${hex}`;
  }

  /** Without an exponent, a number is a decimal. */
  override literal(value: unknown, type: SqlType, label: string): string {
    const sql = super.literal(value, type, label);
    return type.name === "double" ? sql.replace(/^\(?-?[\d.]+(?=\)?$)/, "$&e0") : sql;
  }

  /** A parameter is declared with its type (see parameters.ts), so only a literal needs a cast. */
  protected typed(placeholder: string, type: SqlType, _role: BindRole): string {
    return this.inline ? `CAST(${placeholder} AS ${typeName(type)})` : placeholder;
  }

  protected override typedNull(type: SqlType): string {
    return type.name === "unknown" ? "NULL" : `CAST(NULL AS ${typeName(type)})`;
  }

  protected castType(type: SqlType): string {
    return typeName(type);
  }

  override value(node: ExprNode): string {
    const inner = withoutRetype(node);
    if (inner.kind === "constant" && inner.constant !== null) return `CAST(${this.expression(node)} AS bit)`;
    if (!isPredicate(inner) && (inner.kind !== "raw" || node.type.name !== "boolean")) return this.expression(node);
    const isNullable = canBeUnknown(inner);
    return this.coveredByGroups(() => {
      if (isNullable && ++this.#caseDepth > MAX_CASE_DEPTH) {
        throw new UsageError(`SQL Server has no conditions as values more than ${MAX_CASE_DEPTH} levels deep`);
      }
      const sql = this.expression(node);
      if (isNullable) this.#caseDepth--;
      return inner.kind === "raw" && !readsAsCondition(sql) ? sql : asBit(sql, isNullable);
    });
  }

  override condition(node: ExprNode): string {
    const inner = withoutRetype(node);
    if (isPredicate(inner)) return this.expression(node);
    if (inner.kind !== "raw") return `${this.expression(node)} = 1`;
    const sql = this.expression(node);
    return readsAsCondition(sql) ? sql : `(${sql}) = 1`;
  }

  /** A filtered index takes only comparisons and IN, joined by AND: neither NOT nor BETWEEN. */
  override indexCondition(node: ExprNode): string {
    if (node.kind === "logical" && node.operator === "AND") {
      const part = (operand: ExprNode): string =>
        operand.kind === "logical" || operand.kind === "raw" || operand.kind === "retype"
          ? `(${this.condition(operand)})`
          : this.indexCondition(operand);
      return node.operands.map(part).join(" AND ");
    }
    if (node.kind === "operation" && node.name === "between") {
      const [value, low, high] = this.compared(node.args, true);
      return `${value} >= ${low} AND ${value} <= ${high}`;
    }
    const denied = node.kind === "operation" && node.name === "not" ? node.args[0] : undefined;
    if (denied?.kind === "column") return `${this.expression(denied)} = 0`;
    if (denied?.kind !== "inList" || denied.operands.length > 1) return this.condition(node);
    return denied.rows.map((items) => this.compared([...denied.operands, ...items], false).join(" <> ")).join(" AND ");
  }

  /** In SQL text a condition stays one, as after WHERE or WHEN. */
  protected override interpolated(node: ExprNode): string {
    return isPredicate(node) ? `(${this.condition(node)})` : super.interpolated(node);
  }

  protected override truthOf(condition: string): string {
    return asBit(condition, true);
  }

  override coerce(sql: string, from: SqlType, to: SqlType): string {
    return to.name === "timestamp" && !isZoned(to) ? inUtc(sql, from) : keepingScale(sql, from, to);
  }

  protected override arithmetic(node: BinaryNode): string {
    const { operator, left, right, type } = node;
    if (type.name !== "decimal") return super.arithmetic(node);
    const types = [left.type, right.type];
    const sides = [this.operand(left), this.operand(right)];
    const exact =
      operator === "*" ? factors(sides, types, type) : sides.map((sql, i) => keepingScale(sql, types[i]!, type));
    return exact.join(` ${operator} `);
  }

  override assigned(sql: string, node: ExprNode, column: ColumnInfo): string {
    return losesFraction(node.type, column.type) ? rounded(sql, node.type, 0) : super.assigned(sql, node, column);
  }

  protected override convert(sql: string, from: SqlType, to: SqlType): string {
    if (losesFraction(from, to)) return super.convert(rounded(sql, from, 0), from, to);
    if (to.name !== "text") return super.convert(isZoned(to) ? sql : inUtc(sql, from), from, to);
    if (from.name === "uuid") return `lower(${super.convert(sql, from, to)})`;
    if (from.name === "timestamp") {
      return `CONVERT(${typeName(to)}, CAST(${inUtc(sql, from)} AS ${typeName(from.with({ zoneless: true }))}), 121)`;
    }
    // The default styles keep six digits of a float, and two decimals of `money`.
    return hasFraction(from)
      ? `CONVERT(${typeName(to)}, ${sql}, ${from.name === "double" ? 3 : 2})`
      : super.convert(sql, from, to);
  }

  /** A recursive CTE's column must have the very same type and collation in both of its queries. */
  protected override recursiveColumn(sql: string, { type }: ExprNode): string {
    if (type.name === "unknown") return sql;
    return `CAST(${sql} AS ${roomyTypeName(type)})${type.name === "text" ? " COLLATE DATABASE_DEFAULT" : ""}`;
  }

  protected override inList(node: InListNode): string {
    const { operands, rows } = node;
    if (operands.length === 1) return super.inList(node);
    const matches = rows.map((items) =>
      logical(
        "AND",
        items.map((item, i) => equal(operands[i]!, item)),
      ),
    );
    return `(${this.conditions(matches, "OR")})`;
  }

  protected override inQuery(node: InQueryNode): string {
    const { operands, query } = node;
    if (operands.length === 1) return super.inQuery(node);
    const select = query.kind === "text" ? this.rewritable(query) : query;
    return this.#tupleIn(operands, this.query(select, { names: listColumns(operands.length) }));
  }

  protected inPacked(node: InPackedNode, operands: string): string {
    const types = node.operands.map(({ type }) => type);
    const list = this.bindList(node, TEXT, (columns) => packRows(columns, types));
    const rows = unpackRows(list, types);
    return types.length === 1 ? `${operands} IN (${rows})` : this.#tupleIn(node.operands, rows);
  }

  #tupleIn(operands: readonly ExprNode[], query: string): string {
    // The operands go in a subquery, which would take such a function for one of its own.
    if (aggregatesIn(operands).some((call) => call.window !== undefined || freeColumns(call).length === 0)) {
      throw new UsageError(
        "SQL Server has no count() or window function in a tuple that is looked for in a subquery or a long list; select it in a subquery first",
      );
    }
    return tupleIn(
      operands.map((operand) => this.operand(operand)),
      query,
    );
  }

  /** SUM, AVG and COUNT of `int` are `int`, and `bit` has no MIN or MAX. */
  protected override aggregate(node: AggregateNode, over: string): string {
    const { name, type } = node;
    const args = this.filteredArguments(node);
    const of = (value: string): string => this.aggregateCall(node, [value]) + over;
    const first = args[0] ?? "*";
    if (name === "count") return this.aggregateCall({ ...node, name: "count_big" }, [first]) + over;
    if (name === "sum" && type.name === "integer") return of(`CAST(${first} AS bigint)`);
    if (name === "avg") return type.name === "decimal" ? average(first, type, of) : of(`CAST(${first} AS float)`);
    if (type.name === "boolean" && (name === "min" || name === "max"))
      return `CAST(${of(`CAST(${first} AS int)`)} AS bit)`;
    return this.aggregateCall(node, args) + over;
  }

  protected override window(window: WindowNode, owner: AggregateNode): string {
    // These functions ignore a frame on other databases, and refuse one here.
    const frame = FRAMELESS.has(owner.name) ? undefined : inRows(window.frame, owner);
    if (frame?.unit === "RANGE" && [frame.start, frame.end].some((bound) => bound !== 0 && bound !== "unbounded")) {
      throw new UsageError('SQL Server has no window range with an offset; use 0, "unbounded" or rows');
    }
    const needsOrder = frame !== undefined || FRAMELESS.has(owner.name) || /^(first|last)_value$/.test(owner.name);
    if (!needsOrder || window.orderBy.length > 0) return super.window({ ...window, frame }, owner);
    const key: OrderNode = { kind: "order", operand: TRUE, descending: false, nulls: undefined };
    return super.window({ ...window, frame, orderBy: [key] }, owner);
  }

  /** Nulls sort first going up and last going down, unless a key of their own comes before. */
  protected override sortKey(sql: string, key: OrderNode): string {
    // A constant or a variable by itself would be taken for a column's position.
    if (isConstant(key.operand)) return ANY_ORDER;
    const plain = super.sortKey(sql, { ...key, nulls: undefined });
    if (key.nulls === undefined || (key.nulls === "last") === key.descending) return plain;
    return `CASE WHEN ${sql} IS NULL THEN 1 ELSE 0 END${key.descending ? " DESC" : ""}, ${plain}`;
  }
}
