import type { ReferentialAction } from "../../../types/column-def.ts";
import type { QualifiedName } from "../../../lib/compiler/sql-dialect.ts";
import type { SqlWriter } from "../../../lib/compiler/sql-writer.ts";
import type { ForeignKeyDescription, KeyDescription } from "../../../lib/ddl/description.ts";
import { groupBy } from "../../../lib/reflect/catalog-rows.ts";
import { defaultOrNone } from "../../../lib/reflect/literal.ts";
import { isSameList } from "../../../lib/reflect/match-constraints.ts";
import type { ReflectedColumn, ReflectedIndex, ReflectedTable } from "../../../lib/reflect/snapshot.ts";
import type { ColumnRow, IndexRow, Rows } from "./queries.ts";

export interface Server {
  readonly isMariadb: boolean;
  readonly writer: SqlWriter;
  readonly local: (db: string, name: string) => QualifiedName;
}

/** The rows of one table. */
export type RowsOf = <Kind extends keyof Rows>(kind: Kind) => Rows[Kind][];

/** MySQL gives each byte of a character as a character of its own. */
function fromBytes(text: string): string {
  if (!/[\x80-\xff]/.test(text) || /[^\0-\xff]/.test(text)) return text;
  const decoded = new TextDecoder().decode(Uint8Array.from(text, (character) => character.charCodeAt(0)));
  return decoded.includes("\ufffd") ? text : decoded;
}

/** MySQL escapes an expression's text once more than SQL needs, and names the connection's character set in it. */
function expressionOf(text: string, { isMariadb }: Server): string {
  if (isMariadb) return text;
  const sql = fromBytes(text).replace(/\\(['\\])/g, "$1");
  return sql.replace(/`[^`]*`|(?:\b_utf8mb4)?('(?:[^'\\]|\\.)*')/gs, (whole, literal?: string) => literal ?? whole);
}

/** MariaDB names a sequence with its database, which would tie the definition to this one copy of the schema. */
function withLocalSequence(fallback: string, { local }: Server): string {
  const [, db, sequence] = /^nextval\(`([^`]+)`\.(`[^`]+`)\)$/.exec(fallback) ?? [];
  return db !== undefined && local(db, sequence!).schema === undefined ? `nextval(${sequence})` : fallback;
}

/** MariaDB gives a default as SQL; MySQL gives a literal as its bare value. */
function defaultOf({ fallback, extra, type }: ColumnRow, server: Server): string | undefined {
  if (fallback === null) return undefined;
  if (server.isMariadb) return defaultOrNone(withLocalSequence(fallback, server));
  if (extra.includes("DEFAULT_GENERATED")) return expressionOf(fallback, server);
  if (/^(\w*int|decimal|float|double)\b/.test(type)) return fallback;
  return /^(bit|binary|varbinary)/.test(type) && /^(b'|0x)/.test(fallback) ? fallback : server.writer.string(fallback);
}

export function toColumn(row: ColumnRow, tableCollation: string | null, server: Server): ReflectedColumn {
  const { name, type, extra, expression, collation } = row;
  const modifiers = extra.match(/on update [\w()]+|invisible/gi)?.join(" ");
  return {
    name,
    type,
    nullable: row.nullable === "YES",
    default: expression ? undefined : defaultOf(row, server),
    ...(extra.includes("auto_increment") && { generated: true, identity: "by default" }),
    computed: expression
      ? { expression: expressionOf(expression, server), stored: !extra.includes("VIRTUAL") }
      : undefined,
    comment: row.comment || undefined,
    collation: collation === null || collation === tableCollation ? undefined : collation,
    modifiers,
  };
}

function byConstraint<Row extends { name: string }>(rows: readonly Row[]): [Row, ...Row[]][] {
  const partsOf = groupBy(rows, ({ name }) => name);
  return [...new Set(rows.map(({ name }) => name))].map((name) => partsOf(name) as [Row]);
}

/** InnoDB takes RESTRICT and NO ACTION, the default, to mean the same. */
export function actionOf(rule: string | undefined): ReferentialAction | undefined {
  return rule === undefined || /restrict|no action/i.test(rule) ? undefined : (rule.toLowerCase() as ReferentialAction);
}

function toIndex(
  parts: [IndexRow, ...IndexRow[]],
  foreignKeys: readonly ForeignKeyDescription[],
  server: Server,
): ReflectedIndex {
  const [{ name, repeats, method }] = parts;
  const keys = parts.map(({ part, expression, prefix, direction }) => ({
    ...(part === null ? { expression: expressionOf(expression!, server) } : { column: part }),
    descending: direction === "D",
    modifiers: prefix === null || method === "SPATIAL" ? undefined : `(${prefix})`,
  }));
  const unique = Number(repeats) === 0;
  // The index that the server makes is named after the key, or after its first column.
  const isFor = (key: KeyDescription): boolean =>
    isSameList(
      key.columns,
      parts.map(({ part }) => part),
    ) && [key.name, key.columns[0]].some((own) => own === name || own === name.replace(/_\d+$/, ""));
  const implicit =
    !unique && method === "BTREE" && !keys.some(({ descending }) => descending) && foreignKeys.some(isFor);
  return { name, keys, unique, method: /FULLTEXT|SPATIAL/.test(method) ? method.toLowerCase() : undefined, implicit };
}

/** A unique constraint and a unique index on whole columns are one thing here. */
export function asUniqueKey({ name, unnamed, unique, keys }: ReflectedIndex): KeyDescription | undefined {
  const isPlain =
    unique && keys.every(({ column, descending, modifiers }) => column !== undefined && !descending && !modifiers);
  return isPlain ? { name, unnamed, columns: keys.map(({ column }) => column!) } : undefined;
}

export function buildTable(table: Rows["tables"], rowsOf: RowsOf, server: Server): ReflectedTable {
  const foreignKeys = byConstraint(rowsOf("references")).map((parts): ForeignKeyDescription => {
    const [{ name, targetDb, target }] = parts;
    const rule = rowsOf("rules").find((row) => row.name === name);
    return {
      name,
      columns: parts.map(({ part }) => part),
      target: server.local(targetDb, target),
      targetColumns: parts.map(({ targetPart }) => targetPart),
      onDelete: actionOf(rule?.onDelete),
      onUpdate: actionOf(rule?.onUpdate),
    };
  });
  const all = byConstraint(rowsOf("indexes")).map((parts) => toIndex(parts, foreignKeys, server));
  const primary = all.find(({ name }) => name === "PRIMARY");
  const indexes = all.filter((index) => index !== primary);

  // MariaDB's JSON is LONGTEXT with a check.
  const checks = new Set(rowsOf("checks"));
  const columns = rowsOf("columns").map((row) => {
    const column = toColumn(row, table.collation, server);
    const validity = `json_valid(${server.writer.identifier(row.name)})`;
    const check = [...checks].find(({ level, expression }) => level === "Column" && expression === validity);
    if (check === undefined || row.type !== "longtext") return column;
    checks.delete(check);
    return { ...column, type: "json", collation: undefined };
  });

  const partitions = rowsOf("partitions");
  return {
    ...server.local(table.db, table.owner),
    columns,
    primaryKey: primary && { name: primary.name, unnamed: true, columns: primary.keys.map(({ column }) => column!) },
    uniques: indexes.flatMap((index) => asUniqueKey(index) ?? []),
    foreignKeys,
    checks: [...checks].map(({ name, level, expression }) => ({
      name,
      unnamed: level === "Column",
      expression: expressionOf(expression, server),
    })),
    indexes: indexes.filter((index) => asUniqueKey(index) === undefined),
    comment: table.comment || undefined,
    ...(partitions[0] && {
      partitionBy: `${partitions[0].method} (${partitions[0].expression ?? ""})`,
      partitions: partitions.map(({ name, bound }) => ({ name, bound: bound ?? undefined })),
    }),
  };
}
