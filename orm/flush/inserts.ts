import { AludelError, UsageError } from "../../lib/errors.ts";
import type { ColumnInfo } from "../../lib/schema/table-info.ts";
import { groupBy } from "../loading/related-queries.ts";
import type { Part } from "../mapping/layout.ts";
import type { Values } from "../objects/state.ts";
import type { Operation } from "./operation.ts";
import type { RowWriter } from "./row-writer.ts";

type Keyed = readonly [key: string, column: ColumnInfo];

/** The columns of each part that the operations write, as a list that is made once. */
function columnLists(operations: readonly Operation[]): (operation: Operation) => readonly Keyed[] {
  const lists = new Map<Part, Keyed[]>();
  for (const { part } of operations) if (!lists.has(part)) lists.set(part, [...part.columns]);
  return ({ part }) => lists.get(part)!;
}

function rowOf(writer: RowWriter, operation: Operation, columns: readonly Keyed[]): Values {
  const { change } = operation;
  const { version } = change.state.mapper.layout;
  const row: Values = {};
  for (const [key, column] of columns) {
    if (key === version && change.row[key] === undefined)
      writer.settle(change, key, column.type.name === "bigint" ? 1n : 1);
    writer.respell(change, key, column);
    const value = operation.written(key);
    if (value !== undefined && column.settings.computed === undefined) row[column.key] = value;
  }
  return row;
}

/** Whether the database gives the attribute its value, and the object is to have it. */
function isFilled({ change, cleared }: Operation, [key, { settings }]: Keyed): boolean {
  const isLeftOut = settings.computed !== undefined || (change.row[key] === undefined && !cleared.includes(key));
  return isLeftOut && !change.state.mapper.attribute(key).isDeferred;
}

/** How a row that comes back is matched to its object. RETURNING promises no order. */
type Matching = "byKey" | "byNumber" | "alone";

function matchingOf({ change, part }: Operation): Matching {
  const unknown = change.state.mapper.layout.primaryKey.filter(({ key }) => change.row[key] === undefined);
  if (unknown.length === 0) return "byKey";
  return unknown.some(({ key }) => part.columns.get(key)!.settings.generated === true) ? "byNumber" : "alone";
}

export async function insertRows(writer: RowWriter, operations: readonly Operation[]): Promise<void> {
  const canReturn = writer.database.dialect.features.has("insertReturning");
  const groups = groupBy(operations, matchingOf);
  // Rows that bring their own keys go first, so that no generated number can take one of them.
  for (const matching of ["byKey", "byNumber", "alone"] as const) {
    const group = groups.get(matching);
    if (group === undefined) continue;
    if (matching === "byKey" || (canReturn && matching === "byNumber"))
      await insertTogether(writer, group, matching, canReturn);
    else for (const operation of group) await insertTogether(writer, [operation], "alone", canReturn);
  }
}

async function insertTogether(
  writer: RowWriter,
  operations: readonly Operation[],
  matching: Matching,
  canReturn: boolean,
): Promise<void> {
  const { table, part, change: first } = operations[0]!;
  const { mapper } = first.state;
  const columnsOf = columnLists(operations);
  const rows = operations.map((operation) => rowOf(writer, operation, columnsOf(operation)));
  const filled = new Set<Keyed>();
  for (const operation of operations)
    for (const column of columnsOf(operation)) if (isFilled(operation, column)) filled.add(column);
  const primaryKey = mapper.layout.primaryKey.map(({ key }): Keyed => [key, part.columns.get(key)!]);
  const returned = canReturn && filled.size > 0 ? [...new Map([...primaryKey, ...filled])] : [];
  const result = await writer.insert(table, rows, returned);
  if (result.rowCount !== rows.length && returned.length > 0) {
    throw new AludelError(
      `The database inserted ${result.rowCount} of ${rows.length} rows into '${table.qualifiedName}', so their keys cannot be matched`,
    );
  }

  if (returned.length === 0 && matching === "alone") {
    const inserted = result.insertedPrimaryKey as Values | undefined;
    if (inserted === undefined) {
      throw new UsageError(
        `${writer.database.dialect.name} does not tell the key that it gave a new ${mapper.name}; make it generated(), or give it a clientDefault()`,
      );
    }
    for (const [key, column] of primaryKey) writer.settle(first, key, inserted[column.key]);
  }
  const matched = returned.length > 0 ? match(operations, result.rows as Values[], matching, primaryKey) : undefined;
  operations.forEach((operation, i) => {
    for (const column of columnsOf(operation)) {
      if (!filled.has(column) || !isFilled(operation, column)) continue;
      if (matched === undefined) writer.markStale(operation.change.state, column[0]);
      else writer.settle(operation.change, column[0], matched[i]![column[0]]);
    }
  });
}

/** The returned rows in the order of the operations. A database numbers the rows of one INSERT in the order given. */
function match(
  operations: readonly Operation[],
  rows: Values[],
  matching: Matching,
  primaryKey: readonly Keyed[],
): Values[] {
  if (matching === "alone") return rows;
  if (matching === "byNumber") {
    const [key] = primaryKey.find(([, { settings }]) => settings.generated === true)!;
    return rows.sort((a, b) => ((a[key] as number) < (b[key] as number) ? -1 : 1));
  }
  const { mapper } = operations[0]!.change.state;
  const byKey = new Map(rows.map((row) => [mapper.identify(row), row]));
  return operations.map(({ change }) => {
    const row = byKey.get(mapper.identify(change.row));
    if (row === undefined)
      throw new AludelError(`The database changed the primary key that a new ${mapper.name} was given`);
    return row;
  });
}
