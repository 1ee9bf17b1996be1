// A row that gives up a unique value goes before the one that takes it. What a partial index covers, and what an
// expression gives, only the database can say, so it is asked.
import { freeName, INTEGER, toStored, type ColumnInfo, type TableInfo } from "../../lib/for-orm/schema.ts";
import {
  compoundNode,
  derivedColumn,
  flatProjection,
  freeColumns,
  nodeOf,
  requireNode,
  selectNode,
  substitute,
  type DerivedNode,
  type ExprNode,
} from "../../lib/for-orm/sql.ts";
import { eachNode } from "../classes/reads.ts";
import type { Database } from "../context/database.ts";
import { keyNode } from "../mapping/column-attribute.ts";
import { groupBy, NONE } from "../mapping/grouping.ts";
import { exactKey, looseKey } from "../mapping/keys.ts";
import type { Values } from "../rows/state.ts";
import { columnValues } from "./changes.ts";
import { canonicalKey, claimsOf, orderByValues, reasonOf, touchesAny } from "./claims.ts";
import type { Going } from "./database-cascades.ts";
import type { Operation } from "./operation.ts";
import { selectColumns } from "./table-queries.ts";

interface UniqueKey {
  readonly operands: readonly ExprNode[];
  readonly where: ExprNode | undefined;
  /** The stored columns that the operands use, and those that the whole key does. */
  readonly parts: readonly ColumnInfo[];
  readonly inputs: readonly ColumnInfo[];
  /** The operands are those columns themselves, and it covers every row. */
  readonly isPlain: boolean;
}

/** The expression with each computed column replaced by what it is computed from. */
function expanded(node: ExprNode): ExprNode {
  return substitute(node, ({ info }) => {
    const expression = info?.settings.computed?.expression;
    if (expression === undefined) return undefined;
    const operand = requireNode(
      typeof expression === "function" ? (expression as () => unknown)() : expression,
      "computed()",
    );
    return { kind: "retype", operand: expanded(operand), type: info!.type };
  });
}

function columnsIn(table: TableInfo, nodes: unknown): ColumnInfo[] {
  const found = new Set<ColumnInfo>();
  eachNode(nodes, undefined, (node) => {
    if (node.kind === "column" && node.info !== undefined) found.add(node.info);
    const text = node.kind === "raw" ? node.strings.join(" ") : node.kind === "identifier" ? node.names.join(" ") : "";
    const words = ` ${text.toLowerCase().replace(/[^\p{L}\p{N}_]+/gu, " ")} `;
    for (const column of text === "" ? NONE : table.columns)
      if (
        words.includes(
          ` ${column.name
            .toLowerCase()
            .replace(/[^\p{L}\p{N}_]+/gu, " ")
            .trim()} `,
        )
      )
        found.add(column);
  });
  return [...found];
}

const known = new WeakMap<TableInfo, readonly UniqueKey[]>();

function uniqueKeysOf(table: TableInfo): readonly UniqueKey[] {
  const describe = (keys: readonly ExprNode[], condition?: ExprNode): UniqueKey => {
    const [operands, where] = [keys.map(expanded), condition && expanded(condition)];
    const isPlain = where === undefined && operands.every(({ kind }) => kind === "column");
    return { operands, where, parts: columnsIn(table, operands), inputs: columnsIn(table, [operands, where]), isPlain };
  };
  const find = (): UniqueKey[] => [
    ...[table.primaryKey ?? [], table.uniques]
      .flat()
      .map(({ columns }) => describe(columns.map((column) => keyNode(column)))),
    ...table.indexes
      .filter(({ unique }) => unique)
      .map(({ keys, where }) =>
        describe(
          keys.map(({ operand }) => operand),
          where,
        ),
      ),
  ];
  return known.get(table) ?? known.set(table, find()).get(table)!;
}

export function takesUniqueValue(table: TableInfo, operations: readonly Operation[]): boolean {
  return uniqueKeysOf(table).some(({ inputs, isPlain }) =>
    isPlain
      ? claimsOf(operations, inputs, "new").some(({ values }) => !values.includes(null))
      : touchesAny(operations, inputs, "new"),
  );
}

/** The rows' values in the key's columns as the database has them now, each found by its values in `by`. */
async function storedRows(
  database: Database,
  key: UniqueKey,
  by: readonly ColumnInfo[],
  rows: readonly (readonly unknown[])[],
): Promise<(Values | undefined)[]> {
  const found =
    rows.length === 0
      ? NONE
      : await database.read(database.latest(selectColumns([...new Set([...by, ...key.inputs])], by, rows)));
  const byKey = groupBy(found, (row) => looseKey(by.map((column) => row[column.key])));
  return rows.map((values) => {
    const alike = byKey.get(looseKey(values));
    return alike?.find((row) => exactKey(by.map((column) => row[column.key])) === exactKey(values)) ?? alike?.[0];
  });
}

/** A union of one SELECT for each row must stay within every database's limit. */
const ROWS_AT_ONCE = 200;

function valueNode(column: ColumnInfo, value: unknown): ExprNode {
  const { type, nullable, label } = column;
  if (value === null || value === undefined) return { kind: "constant", constant: null, type };
  const node = nodeOf(value);
  // An assigned expression is about the row as it is, which is not at hand here.
  if (node !== undefined) return freeColumns(node).length === 0 && node.kind !== "raw" ? node : valueNode(column, null);
  return { kind: "value", value: toStored(type, nullable, value, label), role: "typed", type };
}

/** The key's values in each of these rows, or nulls for one that it does not cover. */
async function evaluate(
  database: Database,
  table: TableInfo,
  key: UniqueKey,
  rows: readonly Values[],
): Promise<unknown[][]> {
  const { operands, where, inputs, parts, isPlain } = key;
  const canonical = (column: ColumnInfo, value: unknown): unknown =>
    value === undefined || nodeOf(value) !== undefined ? null : canonicalKey(column, value);
  if (isPlain) return rows.map((row) => parts.map((column) => canonical(column, row[column.key])));
  const name = table.qualifiedName;
  const position = freeName("position", (taken) => table.columns.some((column) => column.name.toLowerCase() === taken));
  const numberOf = derivedColumn(name, { name: position, label: position, type: INTEGER, nullable: false });
  const projection = flatProjection(
    [position, ...operands.map((_, i) => `${position}${i}`)],
    [{ ...numberOf, origin: name }, ...operands],
  );
  const results = rows.map((): unknown[] => [null]);
  const size = Math.min(ROWS_AT_ONCE, Math.floor((database.dialect.limits.parameters - 50) / (inputs.length + 1)));
  for (let start = 0; start < rows.length; start += size) {
    const selects = rows.slice(start, start + size).map((row, i) => {
      const number: ExprNode = { kind: "value", value: start + i, role: "typed", type: INTEGER };
      const values = inputs.map((column) => valueNode(column, row[column.key]));
      return selectNode(flatProjection([position, ...inputs.map((column) => column.name)], [number, ...values]), []);
    });
    const query = selects.length === 1 ? selects[0]! : compoundNode("UNION ALL", selects);
    const from: DerivedNode = { kind: "derived", name, query, lateral: false, origin: name };
    for (const row of await database.read({
      ...selectNode(projection, [from]),
      where: where === undefined ? [] : [where],
    }))
      results[row[position] as number] = operands.map((_, i) => row[`${position}${i}`]);
  }
  return results;
}

/** The row that an operation leaves, on top of the one that was stored. */
function rowAfter({ change, kind }: Operation, { inputs }: UniqueKey, stored: Values | undefined): Values {
  const valueOf = (column: ColumnInfo): unknown => {
    const key = change.state.mapper.layout.keyByColumn.get(column)!;
    if (kind === "insert") return change.row[key] === undefined ? column.settings.default : change.row[key];
    return change.keys!.has(key) || change.located[key] !== change.stored[key] ? change.row[key] : stored?.[column.key];
  };
  return Object.fromEntries(inputs.map((column) => [column.key, valueOf(column)]));
}

async function orderByKey(
  database: Database,
  table: TableInfo,
  key: UniqueKey,
  operations: readonly Operation[],
  going: readonly Going[],
): Promise<void> {
  const { inputs, parts, isPlain } = key;
  const givers = operations.filter((operation) => operation.touches(inputs, "old"));
  const takers =
    givers.length + going.length === 0 ? NONE : operations.filter((operation) => operation.touches(inputs, "new"));
  if (takers.length === 0 || (going.length === 0 && new Set([...givers, ...takers]).size < 2)) return;
  const released = reasonOf(parts, "release", " (unique)");

  const isKnown = ({ change }: Operation): boolean =>
    columnValues(change, inputs, change.stored)?.includes(undefined) === false;
  const hasDefault = inputs.some(({ settings }) => settings.default !== undefined);
  if (isPlain && going.length === 0 && !hasDefault && givers.every(isKnown))
    return orderByValues(
      claimsOf(givers, inputs, "old", ({ located }) => located),
      claimsOf(takers, inputs, "new"),
      released,
    );

  const { part, state } = operations[0]!;
  const by = state.mapper.layout.primaryKey.map((attribute) => part.columns.get(attribute.key)!);
  const keys = [
    ...givers.map(({ change }) => columnValues(change, by, change.stored)),
    ...going.map((row) => row.valuesIn(by)),
  ];
  const usable = keys.map((values) => (values === undefined || exactKey(values) === undefined ? undefined : values));
  const found = await storedRows(
    database,
    key,
    by,
    usable.filter((values) => values !== undefined),
  );
  let next = 0;
  const stored = usable.map((values) => (values === undefined ? undefined : found[next++]));
  // By a row's turn, the database may have carried a changed key into it.
  givers.forEach(({ change }, i) => {
    for (const column of change.located === change.stored || stored[i] === undefined ? NONE : inputs) {
      const own = change.state.mapper.layout.keyByColumn.get(column)!;
      if (change.located[own] !== change.stored[own]) stored[i] = { ...stored[i], [column.key]: change.located[own] };
    }
  });
  const storedBy = new Map(givers.map((operation, i) => [operation, stored[i]]));
  const after = takers.map((operation) => rowAfter(operation, key, storedBy.get(operation)));
  const values = await evaluate(database, table, key, [...stored.map((row) => row ?? {}), ...after]);

  const claims = [...givers, ...going.map(({ origin }) => origin), ...takers].map((operation, i) => ({
    operation,
    values: values[i]!,
  }));
  const [giving, taking] = [claims.slice(0, givers.length), claims.slice(stored.length)];
  // A row whose value stays as it was gives up nothing.
  const taken = new Map(taking.map((claim) => [claim.operation, exactKey(claim.values)]));
  orderByValues(
    giving.filter((claim) => taken.get(claim.operation) !== exactKey(claim.values)),
    taking,
    released,
  );
  // The taker may have to move out of the cascade's way first. If its value cannot follow later, the giver may have too.
  const postponed = reasonOf(parts, "postpone", " (unique)");
  orderByValues(claims.slice(givers.length, stored.length), taking, (_, taker) => {
    const reason = postponed(taker);
    const setsAll = taker.kind === "insert" || reason.keys.every((each) => taker.keys.includes(each));
    return reason.remedy !== undefined && setsAll ? reason : { ...reason, remedy: "drop" };
  });
}

/** `going` are the table's rows that the database's own cascades delete. */
export async function orderByUniqueKeys(
  database: Database,
  table: TableInfo,
  operations: readonly Operation[],
  going: readonly Going[],
): Promise<void> {
  for (const key of uniqueKeysOf(table)) await orderByKey(database, table, key, operations, going);
}
