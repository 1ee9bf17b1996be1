import { unlimited } from "../dialects/mssql/text-spellings.ts";
import { asJson as asMysqlJson, nullsApart, orTooLarge } from "../dialects/mysql/nested.ts";
import { exactType } from "../dialects/mysql/spellings.ts";
import { asJson as asPostgresJson } from "../dialects/postgres/as-json.ts";
import { asJson as asSqliteJson } from "../dialects/sqlite/as-json.ts";
import { doubleAsText } from "../dialects/sqlite/types/dynamic.ts";
import { Compiler } from "../lib/compiler/compiler.ts";
import { forFamily, type ByFamily } from "../lib/compiler/own-spelling.ts";
import { clause } from "../lib/compiler/select-compiler.ts";
import { describeValue, UsageError } from "../lib/errors.ts";
import type { AggregateNode, ExprNode, OrderNode, Speller } from "../lib/schema/nodes.ts";
import { BOOLEAN, DOUBLE, SqlType, TEXT, type CustomBehaviour } from "../lib/schema/sql-type.ts";
import { aggregate, aggregateNode, filtered, numeric, type Numeric, type Ordered } from "../lib/sql/aggregates.ts";
import { describeArgument, requireNode } from "../lib/sql/brands.ts";
import { requireCondition } from "../lib/sql/conditions.ts";
import { wrap } from "../lib/sql/expression.ts";
import { quotientType } from "../lib/sql/number-types.ts";
import { operation } from "../lib/sql/operand.ts";
import { toOrderNode } from "../lib/sql/ordering.ts";
import { selectNode } from "../lib/sql/select.ts";
import { flatProjection } from "../lib/sql/source.ts";
import { nestedNode, unwrapped } from "../lib/sql/subqueries.ts";
import type { Aggregate } from "../types/aggregate.ts";
import type { OrCustom } from "../types/calls.ts";
import type { Expr } from "../types/expression.ts";
import type { Aggregated, Needs } from "../types/facts.ts";
import type { Whole } from "../types/families.ts";
import type { BaseKind } from "../types/kinds.ts";
import type { Condition, Expression, FactsOf, OrderKey } from "../types/typed.ts";
import { textNode } from "./text.ts";

/** True if the condition holds in every row in which it is not null. Null if there are no such rows. */
export function boolAnd<F>(
  condition: Expression<boolean | null, F, "boolean">,
): Aggregate<boolean | null, F, "boolean"> {
  return aggregate("min", [requireCondition(condition, "boolAnd()")], BOOLEAN);
}

/** True if the condition holds in any row. Null if there is none in which it is not null. */
export function boolOr<F>(
  condition: Expression<boolean | null, F, "boolean">,
): Aggregate<boolean | null, F, "boolean"> {
  return aggregate("max", [requireCondition(condition, "boolOr()")], BOOLEAN);
}

type Gathered<T, F, K> = K extends "nested" ? Expression<T, Aggregated<F>, K> : Expr<T, Aggregated<F>, K>;

/** The clauses of an aggregate that gathers its rows, which not every database can do over a window. */
export interface Gathering<T, F, K> {
  /** Takes only the rows for which the condition holds. */
  filter<C extends Condition | undefined>(condition: C): Gathered<T, F | FactsOf<C>, K>;
}

type Listed<T, F, K, Order> = Gathered<T, F, K> &
  Gathering<T, F, K> &
  (Order extends []
    ? {
        /** Takes each value once, in ascending order. */ distinct(): Gathered<T, F | Needs<"listAggregates">, K> &
          Gathering<T, F | Needs<"listAggregates">, K>;
      }
    : unknown);

/** Writes an aggregate from its argument, which is null in the rows that are left out, and its ORDER BY. */
type Spelling = (value: string, order: string, compiler: Compiler, node: AggregateNode) => string;

/** MySQL drops a key that it knows to be constant, and gives its direction to the next. NULLIF keeps it from knowing. */
function mysqlKeys(key: OrderNode): OrderNode[] {
  const { type } = key.operand;
  const operand = operation("nullIf", [key.operand, { kind: "constant", constant: null, type }], type);
  return [nullsApart({ ...key, operand })[0]!, { ...key, nulls: undefined }];
}

function speller(spellings: ByFamily<Spelling>, isEverywhere = false): Speller {
  return (compiler: Compiler, node: AggregateNode): string => {
    if (node.distinct || !isEverywhere) compiler.require("listAggregates");
    const keys = (node.orderBy ?? []).filter(({ operand }) => operand.kind !== "constant" && operand.kind !== "value");
    const sorted = compiler.family === "mysql" || compiler.family === "mariadb" ? keys.flatMap(mysqlKeys) : keys;
    const order = clause(
      "ORDER BY",
      sorted.map((key) => compiler.order(key)),
    );
    return forFamily(spellings, compiler)(`(${compiler.filteredArguments(node)[0]})`, order, compiler, node);
  };
}

function gathering(node: AggregateNode, once?: (node: AggregateNode) => AggregateNode): never {
  return Object.assign(wrap<object>(node), {
    filter: (condition: unknown) => gathering(filtered(node, condition), once),
    distinct() {
      if (once === undefined || node.orderBy!.length > 0)
        throw new UsageError(`${node.name}() takes distinct() only where it has no order of its own`);
      return gathering(once({ ...node, distinct: true, orderBy: [toOrderNode(wrap(node.args[0]!))] }));
    },
  }) as never;
}

/** With DISTINCT, SQLite takes no separator, so the values' own commas are kept apart from those that it writes. */
function distinctOnSqlite(value: string, separator: string, compiler: Compiler): string {
  const hidden = `replace(replace(${value}, '\\', '\\b'), ',', '\\c')`;
  const between = compiler.string(separator.replaceAll("\\", "\\b").replaceAll(",", "\\c"));
  return `replace(replace(replace(group_concat(DISTINCT ${hidden} ORDER BY ${value}), ',', ${between}), '\\c', ','), '\\b', '\\')`;
}

/** The texts that are not null, in the order of the keys, with the separator between them. Null if there are none. */
export function stringAgg<F, Order extends OrderKey[]>(
  text: Expression<unknown, F, OrCustom<"text"> | "unknown">,
  separator: string,
  ...orderBy: Order
): Listed<string | null, F | FactsOf<Order[number]>, "text", Order> {
  if (typeof separator !== "string")
    throw new UsageError(`The separator of stringAgg() must be a string, got ${describeArgument(separator)}`);
  const node = aggregateNode("stringAgg", [textNode(text, "stringAgg")], TEXT);
  const spell = speller(
    {
      sqlite: (value, order, compiler, { distinct }) =>
        distinct
          ? distinctOnSqlite(value, separator, compiler)
          : `group_concat(${value}, ${compiler.string(separator)}${order})`,
      postgres: (value, order, compiler, { distinct }) =>
        `string_agg(${distinct ? "DISTINCT " : ""}${value}, ${compiler.string(separator)}${distinct ? ` ORDER BY ${value}` : order})`,
      mysql: (value, order, compiler, { distinct }) =>
        `GROUP_CONCAT(${distinct ? "DISTINCT " : ""}${value}${order} SEPARATOR ${compiler.string(separator)})`,
      mssql: (value, order, compiler) =>
        `string_agg(${unlimited(value)}, ${compiler.string(separator)})${order && ` WITHIN GROUP (${order.trim()})`}`,
    },
    true,
  );
  return gathering({ ...node, orderBy: orderBy.map(toOrderNode), options: [separator], spell }, (own) => own);
}

/** No expression can look into the array, so repeats are dropped as it is read. */
const WITHOUT_REPEATS: CustomBehaviour = {
  id: -2,
  encode: undefined,
  decode: (rows) => [...new Map((rows as unknown[]).map((row) => [JSON.stringify(row), row])).values()],
  operators: {},
};

/** The values that are not null, in the order of the keys, as an array. It is empty if there are none. */
export function arrayAgg<T, F, K, Order extends OrderKey[]>(
  expression: Expression<T, F, K>,
  ...orderBy: Order
): Listed<
  NonNullable<T>[],
  F | FactsOf<Order[number]> | Needs<"listAggregates">,
  "nested",
  K extends Ordered ? Order : [never]
> {
  const item = requireNode(expression, "arrayAgg()");
  const { type } = nestedNode(selectNode(unwrapped(flatProjection(["item"], [item])), []));
  const unlessNull = (value: string, row: string): string => `CASE WHEN ${value} IS NOT NULL THEN ${row} END`;
  const spell = speller({
    sqlite: (value, order) =>
      `('[' || coalesce(group_concat(${unlessNull(value, `json_array(${asSqliteJson(value, item.type)})`)}${order}), '') || ']')`,
    postgres: (value, order) =>
      `coalesce(json_agg(json_build_array(${asPostgresJson(value, item.type)})${order}) FILTER (WHERE num_nulls(${value}) = 0), '[]')`,
    mysql: (value, order) =>
      orTooLarge(
        `CONCAT('[', COALESCE(GROUP_CONCAT(${unlessNull(value, `JSON_ARRAY(${asMysqlJson(value, item.type)})`)}${order}), ''), ']')`,
      ),
  });
  const node = {
    ...aggregateNode("arrayAgg", [item], type),
    orderBy: orderBy.map(toOrderNode),
    nulls: "never",
    spell,
  } as const;
  return gathering(node, (own) => ({ ...own, type: type.with({ custom: WITHOUT_REPEATS }) }));
}

/** The number at a position, from 1, among those that are not null in ascending order. */
function nth(value: string, position: string, type: SqlType, compiler: Compiler): string {
  if (compiler.family === "postgres") return `(array_agg(${value} ORDER BY ${value}))[CAST(${position} AS integer)]`;
  if (compiler.family === "sqlite") {
    const list = `group_concat(nullif(${doubleAsText(value)}, 'NULL') ORDER BY ${value})`;
    return `(('[' || ${list} || ']') ->> CAST(max(${position} - 1, 0) AS INTEGER))`;
  }
  const text = `SUBSTRING_INDEX(SUBSTRING_INDEX(GROUP_CONCAT(${value} ORDER BY ${value}), ',', ${position}), ',', -1)`;
  return `CAST(${text} AS ${type.name === "integer" ? "SIGNED" : exactType(type)})`;
}

function percentile(
  name: string,
  item: ExprNode,
  fraction: number,
  type: SqlType,
  spellings: ByFamily<Spelling>,
): never {
  if (typeof fraction !== "number" || !(fraction >= 0 && fraction <= 1))
    throw new UsageError(`${name}() takes a fraction from 0 to 1, got ${describeValue(fraction)}`);
  return gathering({
    ...aggregateNode(name, [item], type),
    orderBy: [],
    options: [fraction],
    spell: speller(spellings),
  });
}

/** The fraction as a ratio of whole numbers, so that no database rounds a position otherwise than the next. */
function asRatio(fraction: number): [numerator: number, denominator: number] {
  return [Math.round(fraction * 1e9), 1e9];
}

function wholePart(sql: string, divisor: number, { family }: Compiler): string {
  return `((${sql}) ${family === "mysql" || family === "mariadb" ? "DIV" : "/"} ${divisor})`;
}

type Percentile<T, F, K> = Gathered<T | null, F | Needs<"listAggregates">, K> &
  Gathering<T | null, F | Needs<"listAggregates">, K>;

/** The smallest of the numbers that at least `fraction` of them do not exceed. Null if there are none. */
export function percentileDisc<T, F, K extends Numeric>(
  expression: Expression<T, F, K>,
  fraction: number,
): Percentile<T, F, K> {
  const item = numeric(expression, "percentileDisc()");
  const [part, whole] = asRatio(fraction);
  const standard: Spelling = (value, _, compiler) =>
    nth(
      value,
      part === 0 ? "1" : wholePart(`count(${value}) * ${part} + ${whole - 1}`, whole, compiler),
      item.type,
      compiler,
    );
  return percentile("percentileDisc", item, fraction, item.type, { standard });
}

/** The number that is `fraction` of the way through the sorted ones, between the two nearest: 0.5 is the median. It has the type of an average. */
export function percentileCont<T, F, K extends Numeric>(
  expression: Expression<T, F, K>,
  fraction: number,
): BaseKind<K> extends Whole ? Percentile<number, F, "double"> : Percentile<T, F, K> {
  const item = numeric(expression, "percentileCont()");
  const type = quotientType(item.type);
  const [part, whole] = asRatio(fraction);
  const standard: Spelling = (value, _, compiler) => {
    const scaled = `(count(${value}) - 1) * ${part}`;
    const [below, above] = [0, whole - 1].map((up) =>
      nth(value, `${wholePart(`${scaled} + ${up}`, whole, compiler)} + 1`, item.type, compiler),
    );
    const between = `(${below} + (${above} - ${below}) * ((${scaled} % ${whole}) * 0.000000001))`;
    return type.name !== "decimal"
      ? compiler.cast(between, item.type, DOUBLE)
      : type.scale === undefined
        ? between
        : `round(${between}, ${type.scale})`;
  };
  const native: Spelling = (value) => `percentile_cont(${fraction}) WITHIN GROUP (ORDER BY ${value})`;
  // PostgreSQL's own would take a decimal through a double.
  return percentile(
    "percentileCont",
    item,
    fraction,
    type,
    type.name === "decimal" ? { standard } : { standard, postgres: native },
  );
}
