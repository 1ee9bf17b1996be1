import type { ColumnDescription, TableDescription } from "../ddl/description.ts";
import type { Transactional } from "../engine/api.ts";
import type { Dialect } from "../engine/dialect.ts";
import type { Snapshot } from "./snapshot.ts";
import type { TypeChoice } from "./type-choice.ts";

/** Two spellings that may be one expression over a table's columns. */
export interface ExpressionPair {
  /** As the catalogue has it. */
  readonly found: string;
  /** As the definition has it. */
  readonly wanted: string;
  /** For a default or a computed column, the type that the value is stored as. */
  readonly type?: string | undefined;
}

/** How a dialect reads its database's catalogue. No method writes, or needs the right to. */
export interface Catalog {
  /**
   * Reads the named schemas, where `undefined` stands for the default one, with a number of queries that does not grow
   * with the number of tables. A schema that does not exist has no objects. The lists may be in any order.
   */
  read(db: Transactional, schemas: readonly (string | undefined)[]): Promise<Snapshot>;
  /**
   * The column type that reads and writes a column. The caller adds `.sqlType()` where that would create another.
   * `isKey` says that rows are found by the column, so that its values must be read to the last digit.
   */
  chooseType(column: ColumnDescription, snapshot: Snapshot, isKey: boolean): TypeChoice;
  /** One spelling for all the names of a type: `int4` and `INTEGER`. */
  canonicalType(type: string, snapshot: Snapshot): string;
  /** A catalogue's name for a type as a person would write it, where that is shorter. */
  shortType?(type: string): string;
  /**
   * The table as the database would keep it: without what it ignores, and with one spelling for what means the same.
   * It is applied to both sides of a comparison, each beside the table that the database has. Types and expressions
   * are left to the other methods.
   */
  asStored<T extends TableDescription>(table: T, found: TableDescription): T;
  /** Whether each pair means the same. It is asked only about those that differ by more than case, space and quotes. */
  sameExpressions(db: Transactional, table: TableDescription, pairs: readonly ExpressionPair[]): Promise<boolean[]>;
  /** The same, for the query of a view. */
  sameQuery(db: Transactional, found: string, wanted: string): Promise<boolean>;
}

/** What every dialect has for reflection. */
export interface HasCatalog {
  /** Loads the code that reads the database's catalogue, which most programs never need. */
  loadCatalog(): Promise<Catalog>;
}

export function catalogOf(dialect: Dialect): Promise<Catalog> {
  return (dialect as Dialect & HasCatalog).loadCatalog();
}
