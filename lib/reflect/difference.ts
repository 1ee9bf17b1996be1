import type { CheckDescription, ForeignKeyDescription, KeyDescription } from "../ddl/description.ts";
import type { ReflectedColumn, ReflectedEnum, ReflectedIndex, ReflectedTable, ReflectedView } from "./snapshot.ts";

/** `before` is what the database has and `after` what the code has. One is undefined where that side lacks the object. */
interface Change<Kind, T> {
  readonly kind: Kind;
  readonly before: T | undefined;
  readonly after: T | undefined;
}

/** A table that both sides have. Every difference within it holds the same object. */
export interface TablePair {
  readonly before: ReflectedTable;
  /**
   * The table once all its differences are mended: what did not change is as `before` has it, and what changed keeps
   * the collation and modifiers that a definition cannot state.
   */
  readonly after: ReflectedTable;
}

interface TableChange<Kind, T> extends Change<Kind, T> {
  readonly table: TablePair;
}

export type ColumnAspect = "type" | "nullable" | "default" | "generated" | "computed" | "comment";

export interface ColumnDifference extends TableChange<"column", ReflectedColumn> {
  /** What differs, where both sides have the column. */
  readonly aspects: readonly ColumnAspect[];
}

/** One way in which a database differs from the code. The order of a table's columns is not one. */
export type Difference =
  // These two are only ever missing from the database.
  | Change<"schema" | "extension", { readonly name: string }>
  | Change<"enum", ReflectedEnum>
  // A whole table that one side lacks. Its keys and indexes are not listed apart.
  | Change<"table", ReflectedTable>
  | Change<"view", ReflectedView>
  | ColumnDifference
  | TableChange<"primaryKey" | "unique", KeyDescription>
  | TableChange<"foreignKey", ForeignKeyDescription>
  | TableChange<"check", CheckDescription>
  | TableChange<"index", ReflectedIndex>
  | TableChange<"comment", string>;
