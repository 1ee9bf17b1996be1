import { AludelError, UsageError } from "../../lib/errors.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import { groupBy } from "../mapping/grouping.ts";
import type { Values } from "../rows/state.ts";
import type { Operation } from "./operation.ts";
import { isFilled, PartRows, type Field } from "./part-rows.ts";
import type { RowWriter } from "./row-writer.ts";
import type { Result } from "../../types/executor.ts";

/** How a row that comes back is matched to its object. RETURNING promises no order. */
type Matching = "byKey" | "byNumber" | "alone";

function isNumbered({ column }: ColumnAttribute): boolean {
  return column!.settings.generated === true;
}

function matchingOf({ change }: Operation): Matching {
  let matching: Matching = "byKey";
  for (const attribute of change.state.mapper.layout.primaryKey) {
    if (change.row[attribute.key] !== undefined) continue;
    if (isNumbered(attribute)) return "byNumber";
    matching = "alone";
  }
  return matching;
}

export async function insertRows(writer: RowWriter, operations: readonly Operation[]): Promise<void> {
  const { features } = writer.database.dialect;
  const canReturn = features.has("insertReturning");
  const groups = groupBy(operations, matchingOf);
  // Rows that bring their own keys go first, so that no generated number can take one of them.
  for (const matching of ["byKey", "byNumber", "alone"] as const) {
    const group = groups.get(matching);
    if (group === undefined) continue;
    if (matching === "byKey" || (canReturn && matching === "byNumber")) {
      // A statement's worth at a time, so that its copies of the values are garbage before the next are made.
      for (const chunk of writer.chunks(group, group[0]!.table.columns.length, writer.insertRows))
        await insertTogether(writer, chunk, matching, canReturn);
    } else {
      for (const operation of group) await insertTogether(writer, [operation], "alone", canReturn);
    }
  }
}

/** The rows to insert, and for each attribute that the database fills, the positions of the rows that it does so in. */
function rowsOf(writer: RowWriter, operations: readonly Operation[]): [Values[], Map<Field, number[]>] {
  const filled = new Map<Field, number[]>();
  let previous: Operation | undefined;
  let maker: PartRows;
  let positions: number[][];
  const rows = operations.map((operation, i) => {
    if (operation.part !== previous?.part) {
      maker = PartRows.of(operation);
      positions = maker.fillable.map((field) => filled.get(field) ?? filled.set(field, []).get(field)!);
    }
    previous = operation;
    const row = maker.rowOf(writer, operation);
    for (let j = 0; j < positions.length; j++) if (isFilled(operation, maker.fillable[j]![0])) positions[j]!.push(i);
    return row;
  });
  for (const [field, list] of filled) if (list.length === 0) filled.delete(field);
  return [rows, filled];
}

async function insertTogether(
  writer: RowWriter,
  operations: readonly Operation[],
  matching: Matching,
  canReturn: boolean,
): Promise<void> {
  const { table, part, change: first } = operations[0]!;
  const { mapper } = first.state;
  const [rows, filled] = rowsOf(writer, operations);
  const primaryKey = mapper.layout.primaryKey.map((attribute): Field => [attribute, part.columns.get(attribute.key)!]);
  const wanted = canReturn && filled.size > 0 ? [...primaryKey, ...filled.keys()] : [];
  const returned = [...new Map(wanted.map(([{ key }, column]) => [key, column]))];
  const error = (found: number): Error =>
    new AludelError(
      `The database inserted ${found} of ${rows.length} rows into '${table.qualifiedName}', so their keys cannot be matched`,
    );
  const expected = returned.length > 0 ? { rows: rows.length, error } : undefined;
  await writer.insert(table, rows, operations, returned, { expected, read });

  function read(result: Result): void {
    if (returned.length === 0 && matching === "alone") {
      const inserted = result.insertedPrimaryKey as Values | undefined;
      if (inserted === undefined) {
        throw new UsageError(
          `${writer.database.dialect.name} does not tell the key that it gave a new ${mapper.name}; make it generated(), or give it a clientDefault()`,
        );
      }
      for (const [attribute, column] of primaryKey) writer.settle(first, attribute, inserted[column.key]);
    }
    const matched = returned.length > 0 ? match(operations, result.rows as Values[], matching) : undefined;
    for (const [[attribute], positions] of filled) {
      for (const i of positions) {
        const operation = operations[i]!;
        if (matched !== undefined) writer.settle(operation.change, attribute, matched[i]![attribute.key]);
        else if (isFilled(operation, attribute)) writer.markStale(operation.change.state, attribute.key);
      }
    }
  }
}

/** The returned rows in the order of the operations. A database numbers the rows of one INSERT in the order given. */
function match(operations: readonly Operation[], rows: Values[], matching: Matching): Values[] {
  if (matching === "alone") return rows;
  const { mapper } = operations[0]!.change.state;
  if (matching === "byNumber") {
    const { key } = mapper.layout.primaryKey.find(isNumbered)!;
    return rows.sort((a, b) => ((a[key] as number) < (b[key] as number) ? -1 : 1));
  }
  const byKey = new Map(rows.map((row) => [mapper.identify(row), row]));
  return operations.map(({ change }) => {
    const row = byKey.get(mapper.identify(change.row));
    if (row === undefined)
      throw new AludelError(`The database changed the primary key that a new ${mapper.name} was given`);
    return row;
  });
}
