import { Walk } from "../compiler/cache-key.ts";
import type { Compiler } from "../compiler/compiler.ts";
import { tableName } from "../compiler/sql-dialect.ts";
import { requireFeature } from "../compiler/sql-writer.ts";
import { UsageError } from "../errors.ts";
import { toStored } from "../schema/canonical.ts";
import type { ExprNode } from "../schema/nodes.ts";
import type { ColumnInfo, KeyInfo, TableInfo } from "../schema/table-info.ts";
import { nodeOf } from "../sql/brands.ts";
import { computedNode } from "../sql/computed-columns.ts";
import { defaultName } from "../sql/definitions/constraints.ts";
import { checkAssignable } from "../sql/operand.ts";
import { selectNode } from "../sql/select.ts";
import { flatProjection } from "../sql/source.ts";
import type { Ddl } from "./ddl.ts";
import type {
  CheckDescription,
  ColumnDescription,
  ConstraintName,
  KeyDescription,
  TableDescription,
  ViewDescription,
} from "./description.ts";

/** Compiles an expression of the table's definition, with its values as literals. */
function inlined(
  ddl: Ddl,
  table: TableInfo,
  place: string,
  node: ExprNode,
  write: (compiler: Compiler) => string,
): string {
  // The walk refuses what is nested too deeply to compile.
  new Walk(selectNode(flatProjection([place], [node]), []));
  const compiler = ddl.dialect.createCompiler(true);
  return compiler.inTable(table, `${place} of '${table.qualifiedName}'`, () => write(compiler));
}

function valueFor(ddl: Ddl, column: ColumnInfo, place: string, node: ExprNode): string {
  checkAssignable(column.type, node, column.label);
  return inlined(ddl, column.table, place, node, (compiler) => compiler.assigned(compiler.operand(node), node, column));
}

function describeDefault(ddl: Ddl, column: ColumnInfo): string | undefined {
  const { type, nullable, label, settings } = column;
  if (settings.default === undefined) return undefined;
  const node = nodeOf(settings.default);
  if (node !== undefined) return valueFor(ddl, column, "a default", node);
  return ddl.writer.literal(toStored(type, nullable, settings.default, label), type, label);
}

export function describeColumn(ddl: Ddl, column: ColumnInfo): ColumnDescription {
  const { name, nullable, settings } = column;
  const { generated, computed, comment } = settings;
  const description = {
    name,
    type: ddl.columnType(column),
    nullable,
    default: describeDefault(ddl, column),
    generated,
    comment,
  };
  if (computed === undefined) return description;
  const expression = valueFor(ddl, column, "a computed column", computedNode(column));
  return { ...description, computed: { expression, stored: computed.stored } };
}

function describeName(table: TableInfo, name: string): ConstraintName {
  return { name, unnamed: table.defaultNames.has(name) };
}

function describeKey({ name, columns }: KeyInfo): KeyDescription {
  return { ...describeName(columns[0]!.table, name), columns: columns.map((column) => column.name) };
}

/** Where an enumeration is not a type of the database, a check holds the column to its members. */
function memberChecks(ddl: Ddl, table: TableInfo): CheckDescription[] {
  const { writer } = ddl;
  return table.columns
    .filter(({ type }) => type.values !== undefined && type.sqlName === undefined && !ddl.hasEnumColumns)
    .map(({ name, type }) => ({
      ...describeName(table, defaultName(table, [name], "check")),
      expression: `${writer.identifier(name)} IN (${type.values!.map((value) => writer.string(value)).join(", ")})`,
    }));
}

/** The module declares the columns, which have no types, and the key is its own. */
function describeVirtual(
  ddl: Ddl,
  table: TableInfo,
  { name, needs, args }: NonNullable<TableInfo["module"]>,
): TableDescription {
  requireFeature(ddl.dialect, needs);
  const columns = table.columns.filter((column) => !table.primaryKey!.columns.includes(column));
  return {
    ...tableName(ddl.dialect, table),
    provider: name,
    modifiers: args,
    columns: columns.map((column) => ({ name: column.name, type: "", nullable: true })),
    primaryKey: undefined,
    uniques: [],
    foreignKeys: [],
    checks: [],
    indexes: [],
  };
}

/** What a table's definition means on one database. */
export function describeTable(ddl: Ddl, table: TableInfo): TableDescription {
  if (table.module !== undefined) return describeVirtual(ddl, table, table.module);
  return {
    ...tableName(ddl.dialect, table),
    columns: table.columns.map((column) => describeColumn(ddl, column)),
    primaryKey: table.primaryKey && describeKey(table.primaryKey),
    uniques: table.uniques.map(describeKey),
    foreignKeys: table.foreignKeys.map((key) => ({
      ...describeKey(key),
      target: tableName(ddl.dialect, key.target),
      targetColumns: key.targetColumns.map(({ name }) => name),
      onDelete: key.onDelete,
      onUpdate: key.onUpdate,
      deferred: key.deferred,
    })),
    checks: [
      ...memberChecks(ddl, table),
      ...table.checks.map(({ name, condition: node }) => ({
        ...describeName(table, name),
        expression: inlined(ddl, table, "a check", node, (compiler) => compiler.condition(node)),
      })),
    ],
    indexes: table.indexes.map(({ name, keys, unique, where, method, modifiers }) => ({
      ...describeName(table, name),
      keys: keys.map(({ operand, descending, nulls }) => {
        const sql = inlined(ddl, table, "an index", operand, (compiler) => compiler.value(operand));
        const key = operand.kind === "column" ? { column: operand.name } : { expression: sql };
        return { ...key, descending, nulls, ...(modifiers && { modifiers: modifiers.key }) };
      }),
      unique,
      where: where && inlined(ddl, table, "an index", where, (compiler) => compiler.indexCondition(where)),
      method,
      ...(modifiers && { modifiers: modifiers.index, statesModifiers: true }),
    })),
    comment: table.comment,
  };
}

export function describeView(ddl: Ddl, { schema, name, qualifiedName, view }: TableInfo): ViewDescription {
  if (view?.query === undefined) {
    throw new UsageError(`The view '${qualifiedName}' is described by its columns alone, so it cannot be created`);
  }
  new Walk(view.query);
  return {
    ...tableName(ddl.dialect, { schema, name }),
    query: ddl.dialect.createCompiler(true).viewQuery(view.query),
    materialized: view.materialized,
  };
}
