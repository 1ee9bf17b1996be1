import type { QualifiedName } from "../compiler/sql-dialect.ts";
import type { ColumnDescription, IndexDescription, TableDescription } from "../ddl/description.ts";

// What a database's catalogue says, in the model that DDL is written from. `schema` is undefined for the default one.

export interface ReflectedColumn extends ColumnDescription {
  /**
   * How a `generated` column is numbered. "rowid" is an SQLite key without AUTOINCREMENT, which a definition gets
   * whether or not it says `generated()`. "sequence" is PostgreSQL's `serial`, whose default is in `sequenceDefault`.
   */
  readonly identity?: "always" | "by default" | "sequence" | "rowid" | undefined;
  readonly sequenceDefault?: string | undefined;
}

export interface ReflectedIndex extends IndexDescription {
  /** The database made it for a foreign key. */
  readonly implicit?: boolean | undefined;
}

export interface ReflectedTable extends TableDescription {
  readonly columns: readonly ReflectedColumn[];
  readonly indexes: readonly ReflectedIndex[];
  /** The extension that the table belongs to. */
  readonly extension?: string | undefined;
  /** How the table is partitioned: `RANGE (paid_on)`. */
  readonly partitionBy?: string | undefined;
  readonly partitions?: readonly Partition[] | undefined;
  /** The parent, where a partition is a table of its own. */
  readonly partitionOf?: QualifiedName | undefined;
}

export interface Partition extends QualifiedName {
  readonly bound: string | undefined;
}

export interface ReflectedView extends QualifiedName {
  /** Undefined where the user may not see it, or where a definition lists only the view's columns. */
  readonly query: string | undefined;
  readonly materialized: boolean;
  /** Those of a materialized view. */
  readonly indexes?: readonly IndexDescription[] | undefined;
  readonly columns: readonly ColumnDescription[];
  readonly comment?: string | undefined;
  readonly extension?: string | undefined;
}

export interface ReflectedEnum extends QualifiedName {
  readonly values: readonly string[];
}

export interface ReflectedDomain extends QualifiedName {
  readonly type: string;
  readonly nullable: boolean;
  readonly default?: string | undefined;
  readonly checks: readonly string[];
}

/** An object that could not be read, or not in full. */
export interface Problem extends QualifiedName {
  readonly message: string;
}

/** The objects of some schemas, each list in the order of schema and name. */
export interface Snapshot {
  readonly defaultSchema: string;
  /** Every schema that holds users' objects, whether or not it was read. */
  readonly schemas: readonly string[];
  readonly tables: readonly ReflectedTable[];
  readonly views: readonly ReflectedView[];
  /** Those of every schema, since a column may have a type from any. */
  readonly enums: readonly ReflectedEnum[];
  readonly domains: readonly ReflectedDomain[];
  readonly extensions: readonly string[];
  readonly problems: readonly Problem[];
}

/** A key for maps. Unlike `schema.name`, it is distinct for names that have dots. */
export function identify({ schema, name }: QualifiedName): string {
  return `${schema ?? ""}\0${name}`;
}

export function displayName({ schema, name }: QualifiedName): string {
  return schema === undefined ? name : `${schema}.${name}`;
}

/** An order that is the same in every locale. */
export function byName(a: QualifiedName, b: QualifiedName): number {
  const [first, second] = [identify(a), identify(b)];
  return first < second ? -1 : first > second ? 1 : 0;
}

export function explainProblem(problem: Problem): string {
  return `Could not read ${displayName(problem)}: ${problem.message}`;
}
