// What the server will not let stand while a column is renamed or restated, beyond the obstacles that the planner knows.
import type { TableDescription } from "../../../lib/ddl/description.ts";
import { isSameName, type Parts, type Rename, type TableChange } from "../../../lib/migrate/plan/change.ts";
import { withColumnRenamed } from "../../../lib/migrate/plan/renamed-snapshot.ts";
import { isWord, type Token } from "../../../lib/reflect/sql-tokens.ts";
import { nullableIn } from "../ddl.ts";
import { tokensOf } from "../reflect/tokens.ts";

type Quote = (name: string) => string;

/** The catalogue writes every column's name in brackets. It writes those of types and functions so too. */
function usesOf(sql: string, column: string): Token[] {
  const search = (tokens: readonly Token[], startsWithType: boolean): Token[] =>
    tokens.flatMap((token, i) => {
      if (token.kind === "group") return search(token.children, isWord(tokens[i - 1], "CONVERT"));
      const isColumn = token.kind === "name" && !(startsWithType && i === 0) && tokens[i + 1]?.kind !== "group";
      return isColumn && token.text.toLowerCase() === column.toLowerCase() ? token : [];
    });
  return search(tokensOf(sql), false);
}

/** The columns that an index includes are named among its modifiers. */
function renamedIn(table: TableDescription, from: string, to: string, quote: Quote): TableDescription {
  const inSql = (sql: string): string =>
    usesOf(sql, from).reduceRight((text, { start, end }) => text.slice(0, start) + quote(to) + text.slice(end), sql);
  const indexes = table.indexes.map((index) => ({ ...index, modifiers: index.modifiers && inSql(index.modifiers) }));
  return withColumnRenamed({ ...table, indexes }, from, to, inSql);
}

/** The parts of a table whose expressions use a column, with those that in turn use such a computed column. */
function partsUsing(table: TableDescription, column: string): Parts {
  const columns = table.columns.filter(({ computed }) => usesOf(computed?.expression ?? "", column).length > 0);
  const computed = columns.map(({ name }) => name);
  const uses = (sql = ""): boolean => [column, ...computed].some((name) => usesOf(sql, name).length > 0);
  return {
    columns,
    primaryKey: undefined,
    foreignKeys: [],
    uniques: table.uniques.filter(
      (key) => nullableIn(key, table).includes(column) || key.columns.some((name) => computed.includes(name)),
    ),
    checks: table.checks.filter(({ expression }) => uses(expression)),
    indexes: table.indexes.filter(
      ({ where, keys }) => uses(where) || keys.some((key) => computed.includes(key.column!)),
    ),
  };
}

/**
 * What must go before the column rename at `position`, and come back after it. `tables` may have been read before all
 * of the renames or after them, so each name is first set to what it is at that point.
 */
export function blockersOfRename(
  tables: readonly TableDescription[],
  renames: readonly Rename[],
  position: number,
  quote: Quote,
): TableChange | undefined {
  const { table: name, column, to } = renames[position]!;
  const otherNames = renames
    .filter((other) => other.column === undefined)
    .map((other) => [other.table, { schema: other.table.schema, name: other.to }])
    .find((pair) => pair.some((candidate) => isSameName(candidate, name)));
  const found = tables.find((table) => (otherNames ?? [name]).some((candidate) => isSameName(candidate, table)));
  if (column === undefined || found === undefined) return undefined;

  const before = renames.reduce<TableDescription>(
    (table, other, i) => {
      if (other.column === undefined || !isSameName(other.table, name)) return table;
      return i < position
        ? renamedIn(table, other.column, other.to, quote)
        : renamedIn(table, other.to, other.column, quote);
    },
    { ...found, name: name.name },
  );
  const after = renamedIn(before, column, to, quote);
  return {
    before,
    after,
    dropped: partsUsing(before, column),
    added: partsUsing(after, to),
    altered: [],
    changesComment: false,
  };
}

/** Expressions also block a change of nullability, and so do the columns that an index includes. */
export function withBlockers(change: TableChange): TableChange {
  const { before, after, dropped, added, altered } = change;
  const restated = altered
    .filter(({ aspects }) => aspects.has("type") || aspects.has("nullable"))
    .map(({ before }) => before.name);
  const extended = (parts: Parts, table: TableDescription): Parts => {
    const using = restated.map((name) => partsUsing(table, name));
    const all = <Kind extends "columns" | "uniques" | "checks" | "indexes">(kind: Kind): Parts[Kind] =>
      table[kind].filter(({ name }) =>
        [parts, ...using].some((some) => some[kind].some((part) => part.name === name)),
      ) as Parts[Kind];
    const including = table.indexes.filter(({ modifiers = "" }) =>
      restated.some((name) => usesOf(modifiers, name).length > 0),
    );
    return {
      ...parts,
      // A computed column that is itself altered is made anew already.
      columns: all("columns").filter(
        ({ name }) => !altered.some((own) => own.before.name === name && own.aspects.has("computed")),
      ),
      uniques: all("uniques"),
      checks: all("checks"),
      indexes: [...new Set([...all("indexes"), ...including])],
    };
  };
  return { ...change, dropped: extended(dropped, before), added: extended(added, after) };
}
