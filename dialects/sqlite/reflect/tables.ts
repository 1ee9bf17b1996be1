import type { QualifiedName } from "../../../lib/compiler/sql-dialect.ts";
import type { SqlWriter } from "../../../lib/compiler/sql-writer.ts";
import type { ConstraintName } from "../../../lib/ddl/description.ts";
import { defaultOrNone } from "../../../lib/reflect/literal.ts";
import type { ReflectedColumn, ReflectedTable } from "../../../lib/reflect/snapshot.ts";
import { tokenize } from "../../../lib/reflect/sql-tokens.ts";
import { freeName } from "../../../lib/schema/names.ts";
import { parseCreateIndex, parseCreateTable, SYNTAX, type ParsedKey } from "./create-statement.ts";

export interface ColumnRow {
  readonly owner: string;
  readonly name: string;
  readonly type: string;
  readonly required: number;
  readonly fallback: string | null;
}

/** SQLite ignores the case of ASCII letters in names, and of no others. */
export function fold(name: string): string {
  return name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

function columnNamed(columns: readonly { name: string }[], name: string): string | undefined {
  return columns.find((column) => fold(column.name) === fold(name))?.name;
}

/** After DEFAULT, a name stands for the string of its letters. */
function defaultOf({ fallback }: ColumnRow, writer: SqlWriter): string | undefined {
  const [token, ...rest] = tokenize(fallback ?? "", SYNTAX);
  const isName =
    token?.kind === "name" || (token?.kind === "word" && !/^(null|true|false|current_\w+)$/i.test(token.text));
  return isName && rest.length === 0 ? writer.string(token.text) : defaultOrNone(fallback);
}

export function buildTable(
  { schema, name: tableName }: QualifiedName,
  sql: string,
  rows: readonly ColumnRow[],
  indexes: readonly { name: string; sql: string }[],
  writer: SqlWriter,
): ReflectedTable {
  const parsed = parseCreateTable(sql);
  const taken = new Set([parsed.uniques, parsed.foreignKeys, parsed.checks].flat().map(({ name }) => name));
  const named = (name: string | undefined, ...parts: string[]): ConstraintName => {
    if (name !== undefined) return { name };
    const madeUp = freeName([tableName, ...parts].join("_"), (candidate) => taken.has(candidate));
    taken.add(madeUp);
    return { name: madeUp, unnamed: true };
  };
  const columnsOf = (key: ParsedKey): string[] => key.columns.map((name) => columnNamed(rows, name) ?? name);
  const keyOf = (key: ParsedKey, suffix: string): ConstraintName & { columns: string[] } => ({
    ...named(key.name, ...columnsOf(key), suffix),
    columns: columnsOf(key),
  });

  const primaryKey = parsed.primaryKey && {
    ...named(parsed.primaryKey.name, "pkey"),
    columns: columnsOf(parsed.primaryKey),
  };
  const canBeRowid =
    primaryKey?.columns.length === 1 && !parsed.hasDescendingKey && !/rowid/i.test(parsed.modifiers ?? "");
  const columns = rows.map((row, i): ReflectedColumn => {
    const { name, type, required } = row;
    const isInKey = primaryKey?.columns.includes(name) === true;
    const column = {
      name,
      type,
      nullable: !required && !isInKey,
      default: defaultOf(row, writer),
      ...parsed.columns[i],
    };
    if (!canBeRowid || !isInKey || fold(type) !== "integer") return column;
    return { ...column, generated: true, identity: parsed.autoincrement ? "by default" : "rowid" };
  });
  return {
    schema,
    name: tableName,
    columns,
    primaryKey,
    uniques: parsed.uniques.map((key) => keyOf(key, "key")),
    foreignKeys: parsed.foreignKeys.map((key) => ({
      ...key,
      ...keyOf(key, "fkey"),
      target: { schema, name: key.target.name },
    })),
    checks: parsed.checks.map(({ name, column, expression }) => ({
      ...named(name, ...(column === undefined ? [] : [column]), "check"),
      expression,
    })),
    indexes: indexes.map((index) => ({
      name: index.name,
      ...parseCreateIndex(index.sql, (name) => columnNamed(rows, name)),
    })),
    modifiers: parsed.modifiers,
  };
}

/** Spells each foreign key's target as the target does. A key that names no columns means the primary key. */
export function withTargetsResolved(tables: readonly ReflectedTable[]): ReflectedTable[] {
  const byName = new Map(tables.map((table) => [fold(table.name), table]));
  return tables.map((table) => ({
    ...table,
    foreignKeys: table.foreignKeys.map((key) => {
      const target = byName.get(fold(key.target.name));
      if (target === undefined) return key;
      const named = key.targetColumns.map((name) => columnNamed(target.columns, name) ?? name);
      const targetColumns = named.length > 0 ? named : (target.primaryKey?.columns ?? []);
      return { ...key, target: { schema: target.schema, name: target.name }, targetColumns };
    }),
  }));
}
