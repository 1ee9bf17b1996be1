import type { TableDescription } from "../../../lib/ddl/description.ts";
import type { Catalog } from "../../../lib/reflect/catalog.ts";
import { canonicalSql } from "../../../lib/reflect/sql-tokens.ts";
import { meaningOf } from "./meaning.ts";
import { readCatalogue } from "./read.ts";
import { SYNTAX } from "./tokens.ts";
import { canonicalType, chooseType } from "./types.ts";

function asStored<T extends TableDescription>(table: T): T {
  const action = <A>(own: A): A | undefined => (own === "restrict" || own === "no action" ? undefined : own);
  return {
    ...table,
    // Only a stored computed column can be declared NOT NULL.
    columns: table.columns.map((column) =>
      column.computed?.stored === false || /^(rowversion|timestamp)$/i.test(column.type)
        ? { ...column, nullable: true }
        : column,
    ),
    foreignKeys: table.foreignKeys.map((key) => ({
      ...key,
      onDelete: action(key.onDelete),
      onUpdate: action(key.onUpdate),
    })),
    indexes: table.indexes.map((index) => ({
      ...index,
      keys: index.keys.map((key) => ({ ...key, nulls: undefined })),
      method: /^nonclustered$/i.test(index.method ?? "") ? undefined : index.method?.toLowerCase(),
    })),
  };
}

const canonicalQuery = (query: string): string => canonicalSql(query, { ...SYNTAX, foldsNames: true });

export const mssqlCatalog: Catalog = {
  read: readCatalogue,
  chooseType: ({ type }, snapshot, isKey) => chooseType(type, snapshot, isKey),
  canonicalType,
  asStored,
  sameExpressions: async (_db, _table, pairs) =>
    pairs.map(({ found, wanted, type }) => meaningOf(found, type) === meaningOf(wanted, type)),
  // The server keeps a view's text as it was written.
  sameQuery: async (_db, found, wanted) => canonicalQuery(found) === canonicalQuery(wanted),
};
