import type { Fact } from "./facts.ts";
import type { BaseKind, Kind, KindsLike } from "./kinds.ts";
import type { Expression } from "./typed.ts";

export declare const definition: unique symbol;
export declare const isUnique: unique symbol;

/** `optional`: an INSERT may leave the column out. `readOnly`: no statement may write it. */
export type Trait = "optional" | "readOnly" | "primaryKey";

/** A column type, such as `integer()`, where a function needs to know how to bind or decode a value. */
export interface ColumnType<out T = unknown, out K = Kind, out Traits = Trait, out Reference = unknown> {
  readonly [definition]: { value: T; kind: K; traits: Traits; reference: Reference };
}

export type ReferentialAction = "cascade" | "restrict" | "set null" | "set default" | "no action";

export interface ForeignKeyOptions {
  readonly name?: string;
  readonly onDelete?: ReferentialAction;
  readonly onUpdate?: ReferentialAction;
  /** Checks the key at commit instead of after each statement. */
  readonly deferred?: boolean;
}

/**
 * A function that is called once every table exists. Its type says nothing of what it returns, or a table that
 * refers to itself would need its own type in order to infer its own type.
 */
// eslint-disable-next-line @typescript-eslint/no-unsafe-function-type
export type Thunk = Function;

type ServerValue<T, K> = T | Expression<unknown, Fact, KindsLike<K>>;

/** What a JSON column is computed from. Like a foreign key's target, that can be read only once the table has its type. */
export interface ComputedFrom<out E = unknown> {
  readonly computedFrom: E;
}

/** The definition of a column. Each method returns a new definition. */
export interface ColumnDef<T, K, Traits = never, Reference = never, Unique = never> extends ColumnType<
  T,
  K,
  Traits,
  Reference
> {
  /** A method, so that a definition which is unique fits where one that is not is expected. */
  [isUnique](mark: Unique): void;

  /** The column's name in SQL, where it differs from its key. */
  named(name: string): this;
  /** Allows NULL. Columns are NOT NULL unless they say this. */
  nullable(): ColumnDef<T | null, K, Traits | "optional", Reference, Unique>;
  /** Several columns that say this form one composite key, in the order of the table. */
  primaryKey(): ColumnDef<T, K, Traits | "primaryKey", Reference, Unique>;
  /** The database numbers the rows: an identity, auto-increment or rowid column. */
  generated(): ColumnDef<T, K, Traits | "optional", Reference, Unique>;
  unique(name?: string): ColumnDef<T, K, Traits, Reference, true>;
  /** A default that the database applies: a value or an expression. */
  default(value: ServerValue<T, K>): ColumnDef<T, K, Traits | "optional", Reference, Unique>;
  /** A default that is computed in JavaScript, for each row and each time that an INSERT runs. */
  clientDefault(make: () => T): ColumnDef<T, K, Traits | "optional", Reference, Unique>;
  /** What every UPDATE and upsert writes to this column unless it sets the column itself. */
  onUpdate(value: (() => T) | Expression<unknown, Fact, KindsLike<K>>): this;
  /** The database computes the column from the others in its row. Takes an expression or a function that gives one. */
  computed<E extends Expression | Thunk>(
    expression: E,
    options?: { readonly stored?: boolean },
  ): ColumnDef<T, K, Traits | "readOnly", BaseKind<K> extends "json" ? ComputedFrom<E> : Reference, Unique>;
  /** A foreign key: `references(() => users.c.id)`. */
  references<R extends Thunk>(column: R, options?: ForeignKeyOptions): ColumnDef<T, K, Traits, R, Unique>;
  /** The type's name in CREATE TABLE, where the dialect's own choice will not do: `integer().sqlType("smallint")`. */
  sqlType(name: string): this;
  comment(text: string): this;
}

export type ColumnDefs = Record<string, ColumnType<unknown, unknown>>;
