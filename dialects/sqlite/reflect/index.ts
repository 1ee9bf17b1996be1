import type { Catalog, ExpressionPair } from "../../../lib/reflect/catalog.ts";
import { isSameNumber, literalText } from "../../../lib/reflect/literal.ts";
import { canonicalSql } from "../../../lib/reflect/sql-tokens.ts";
import { SYNTAX } from "./create-statement.ts";
import { readSqlite } from "./read.ts";
import { canonicalSqliteType, chooseSqliteType } from "./types.ts";

/** SQLite keeps SQL as it was written, so there is no rewriting to see through. */
function isSameSql(a: string, b: string): boolean {
  return canonicalSql(a, SYNTAX) === canonicalSql(b, SYNTAX);
}

function isSameExpression({ found, wanted, type }: ExpressionPair): boolean {
  const [a, b] = [literalText(found), literalText(wanted)];
  // A column with no type converts nothing, so '1' and 1 differ there.
  if (!type || a === undefined || b === undefined) return isSameSql(found, wanted);
  return a === b || (!/CHAR|CLOB|TEXT|BLOB/i.test(type) && isSameNumber(a, b));
}

export function createCatalog(): Catalog {
  return {
    read: readSqlite,
    chooseType: (column, _, isKey) => chooseSqliteType(column, isKey),
    canonicalType: canonicalSqliteType,
    asStored: (table) => ({
      ...table,
      comment: undefined,
      columns: table.columns.map((column) => ({ ...column, comment: undefined })),
      indexes: table.indexes.map((index) => ({
        ...index,
        keys: index.keys.map((key) => ({ ...key, nulls: undefined })),
      })),
    }),
    sameExpressions: async (_db, _table, pairs) => pairs.map(isSameExpression),
    sameQuery: async (_db, found, wanted) => isSameSql(found, wanted),
  };
}
