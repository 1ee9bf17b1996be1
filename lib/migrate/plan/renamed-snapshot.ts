import type { QualifiedName } from "../../compiler/sql-dialect.ts";
import type { KeyDescription, TableDescription } from "../../ddl/description.ts";
import type { Snapshot } from "../../reflect/snapshot.ts";
import { isCode, tokenize, type ScriptSyntax } from "../../sql/script-syntax.ts";
import { isSameName, type Rename } from "./change.ts";
import { nameIn } from "./mentions.ts";

// What a snapshot would say after a rename, for a database on which that cannot be tried and rolled back.

/** Replaces the names that `applies` picks by their position among the tokens that are code. */
type Rewrite = (sql: string, applies: (names: readonly string[], i: number) => boolean) => string;

/** `inSql` does the renaming within an expression. */
export function withColumnRenamed<T extends TableDescription>(
  table: T,
  from: string,
  to: string,
  inSql: (sql: string) => string,
): T {
  const name = (own: string): string => (own === from ? to : own);
  const key = <K extends KeyDescription>(own: K): K => ({ ...own, columns: own.columns.map(name) });

  return {
    ...table,
    columns: table.columns.map(({ computed, ...column }) => ({
      ...column,
      name: name(column.name),
      computed: computed && { ...computed, expression: inSql(computed.expression) },
    })),
    primaryKey: table.primaryKey && key(table.primaryKey),
    uniques: table.uniques.map(key),
    foreignKeys: table.foreignKeys.map(key),
    checks: table.checks.map((check) => ({ ...check, expression: inSql(check.expression) })),
    indexes: table.indexes.map((index) => ({
      ...index,
      keys: index.keys.map((own) => ({
        ...own,
        column: own.column && name(own.column),
        expression: own.expression && inSql(own.expression),
      })),
      where: index.where && inSql(index.where),
    })),
  };
}

/** Relies on the database's having stored the query with each column qualified by its table or that table's alias. */
function inQuery(query: string, { table, column }: Rename, defaultSchema: string, rewrite: Rewrite): string {
  const isSource = (names: readonly string[], i: number): boolean =>
    names[i] === table.name &&
    (/^(from|join|straight_join|\()$/i.test(names[i - 1]!) ||
      (names[i - 1] === "." && names[i - 2] === (table.schema ?? defaultSchema)));
  if (column === undefined)
    return rewrite(query, (names, i) => isSource(names, i) || (names[i] === table.name && names[i + 1] === "."));
  return rewrite(query, (names, i) => {
    if (names[i] !== column || names[i - 1] !== ".") return false;
    return names[i - 2] === table.name || names.some((_, at) => isSource(names, at) && names[at + 1] === names[i - 2]);
  });
}

export function renamedSnapshot(
  snapshot: Snapshot,
  rename: Rename,
  syntax: ScriptSyntax,
  quote: (name: string) => string,
): Snapshot {
  const { column, to } = rename;
  const rewrite: Rewrite = (sql, applies) => {
    const tokens = tokenize(sql, syntax);
    const code = tokens.filter(isCode);
    const names = code.map((token) => nameIn(token) ?? token.text);
    const picked = new Set(code.filter((_, i) => applies(names, i)));
    return tokens.map((token) => (picked.has(token) ? quote(to) : token.text)).join("");
  };
  const inSql = (sql: string): string => rewrite(sql, (names, i) => names[i] === column && names[i + 1] !== "(");
  const isRenamed = (name: QualifiedName): boolean => isSameName(name, rename.table);
  const tables = snapshot.tables.map((table) => {
    const own = !isRenamed(table)
      ? table
      : column === undefined
        ? { ...table, name: to }
        : withColumnRenamed(table, column, to, inSql);
    const foreignKeys = own.foreignKeys.map((key) => {
      if (!isRenamed(key.target)) return key;
      if (column === undefined) return { ...key, target: { ...key.target, name: to } };
      return { ...key, targetColumns: key.targetColumns.map((name) => (name === column ? to : name)) };
    });
    return { ...own, foreignKeys };
  });
  const views = snapshot.views.map((view) => ({
    ...view,
    query: view.query && inQuery(view.query, rename, snapshot.defaultSchema, rewrite),
  }));
  return { ...snapshot, tables, views };
}
