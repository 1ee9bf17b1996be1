import type { IndexDescription, KeyDescription, TableDescription } from "../../../lib/ddl/description.ts";
import type { Catalog } from "../../../lib/reflect/catalog.ts";
import { isSameList } from "../../../lib/reflect/match-constraints.ts";
import { sameExpressions, sameQuery } from "./equivalence.ts";
import { readMysql } from "./read.ts";
import { actionOf, asUniqueKey } from "./tables.ts";
import { canonicalMysqlType, chooseMysqlType } from "./types.ts";

/** A comment is stored with three bytes of UTF-8 to a character. */
function storedComment(comment: string | undefined): string | undefined {
  return comment?.replace(/[\u{10000}-\u{10ffff}]/gu, "?");
}

function asStored<T extends TableDescription>(table: T, found: TableDescription): T {
  // A definition cannot state that an index covers only the start of a column, so the database's says whether it does.
  const columnsOf = ({ keys }: IndexDescription): unknown[] => keys.map(({ column }) => column);
  const asKey = (index: IndexDescription): KeyDescription | undefined =>
    found.indexes.some(
      (other) =>
        other.unique && other.keys.some(({ modifiers }) => modifiers) && isSameList(columnsOf(other), columnsOf(index)),
    )
      ? undefined
      : asUniqueKey(index);
  return {
    ...table,
    comment: storedComment(table.comment),
    columns: table.columns.map((column) => ({
      ...column,
      nullable: column.nullable || column.computed !== undefined,
      comment: storedComment(column.comment),
    })),
    uniques: [...table.uniques, ...table.indexes.flatMap((index) => asKey(index) ?? [])],
    foreignKeys: table.foreignKeys.map((key) => ({
      ...key,
      onDelete: actionOf(key.onDelete),
      onUpdate: actionOf(key.onUpdate),
    })),
    indexes: table.indexes
      .filter((index) => asKey(index) === undefined)
      .map((index) => ({
        ...index,
        // InnoDB builds a B-tree whichever of the two it is asked for.
        method: /^(btree|hash)$/i.test(index.method ?? "") ? undefined : index.method,
        keys: index.keys.map((key) => ({ ...key, nulls: undefined })),
      })),
  };
}

export function createCatalog(): Catalog {
  return {
    read: readMysql,
    chooseType: (column, _, isKey) => chooseMysqlType(column, isKey),
    canonicalType: canonicalMysqlType,
    shortType: (type) => type.replace(/^(?!tinyint\(1\))(\w*int|year)\(\d+\)(?!.*zerofill)/, "$1"),
    asStored,
    sameExpressions,
    sameQuery,
  };
}
