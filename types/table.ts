import type { ColumnDefs, ColumnType, definition, Thunk, Trait } from "./column-def.ts";
import type { ScalarExpr } from "./expression.ts";
import type { Fact } from "./facts.ts";
import type { Kind } from "./kinds.ts";
import type { Column, ColumnIdentity, Nullable, selectable, Selectable, source, Source, WholeFacts } from "./source.ts";
import type { Condition } from "./typed.ts";

export declare const schemaObject: unique symbol;
export declare const writable: unique symbol;
export declare const constraint: unique symbol;

/** A table or view: what `createTables` takes. */
export interface SchemaObject<out D = unknown, out Constraints = unknown> {
  readonly [schemaObject]: { columns: D; constraints: Constraints };
}

/** Something that INSERT, UPDATE and DELETE can write to. */
export interface Writable<out W extends WriteTypes = WriteTypes> {
  readonly [writable]: W;
}

export interface WriteTypes {
  name: string;
  insert: object;
  update: object;
  kinds: object;
  primaryKey: object;
}

export interface Constraint<out Facts = unknown> {
  readonly [constraint]: Facts;
}

export interface NamedConstraint<Facts = never> extends Constraint<Facts> {
  named(name: string): this;
}

export interface Index extends NamedConstraint {
  unique(): this;
  /** Makes the index partial. */
  where(condition: Condition): this;
  /** The index method, such as `gin`. */
  using(method: string): this;
}

export interface PrimaryKeyOn<Key> {
  readonly primaryKey: Key;
}

export interface ForeignKeyOn<Keys, Reference extends Thunk> {
  readonly keys: Keys;
  readonly reference: Reference;
}

// Testing each column against one type costs half as much as looking into its traits.
type KeysUnlike<D, Usual> = { [Key in keyof D]: D[Key] extends Usual ? never : Key }[keyof D];

/** The columns that have any of the traits. */
export type KeysWith<D, Wanted> = KeysUnlike<D, ColumnType<unknown, unknown, Exclude<Trait, Wanted>>>;

type NotInKey = ColumnType<unknown, unknown, Exclude<Trait, "primaryKey">>;

export type PrimaryKeyOf<D extends ColumnDefs, Constraints> =
  KeysUnlike<D, NotInKey> | (Constraints extends PrimaryKeyOn<infer Key extends keyof D> ? Key : never);

export type Columns<Name extends string, D extends ColumnDefs, PrimaryKey = never> = {
  readonly [Key in keyof D]: Column<
    D[Key][typeof definition]["value"],
    D[Key][typeof definition]["kind"],
    Name,
    Key & string,
    PrimaryKey
  >;
};

type Values<D extends ColumnDefs, Keys extends keyof D> = {
  -readonly [Key in Keys]: D[Key][typeof definition]["value"];
};
type OptionalValues<D extends ColumnDefs, Keys extends keyof D> = {
  -readonly [Key in Keys]?: D[Key][typeof definition]["value"] | undefined;
};
type Flat<T> = { [Key in keyof T]: T[Key] } & {};

export type RowOfDefs<D extends ColumnDefs> = { -readonly [Key in keyof D]: D[Key][typeof definition]["value"] } & {};

export interface TableWriteTypes<Name extends string, D extends ColumnDefs, Constraints> {
  name: Name;
  insert: Flat<
    Values<D, Exclude<keyof D, KeysWith<D, "optional" | "readOnly">>> &
      OptionalValues<D, Exclude<KeysWith<D, "optional">, KeysWith<D, "readOnly">>>
  >;
  update: Flat<OptionalValues<D, Exclude<keyof D, KeysWith<D, "readOnly">>>>;
  kinds: { [Key in keyof D]: D[Key][typeof definition]["kind"] };
  primaryKey: Flat<Values<D, PrimaryKeyOf<D, Constraints>>>;
}

/** A view, or an alias of one: columns to read. */
export interface View<Name extends string, D extends ColumnDefs, Constraints = never> {
  readonly c: Columns<Name, D, PrimaryKeyOf<D, Constraints>>;
  readonly [source]: { name: Name; facts: never };
  readonly [selectable]: { row: RowOfDefs<D>; outerRow: Nullable<RowOfDefs<D>>; facts: WholeFacts<Name, keyof D> };
  readonly [schemaObject]: { columns: D; constraints: Constraints };
}

/** A table, or an alias of one. Its columns are under `.c`. */
export interface Table<Name extends string, D extends ColumnDefs, Constraints = never> extends View<
  Name,
  D,
  Constraints
> {
  readonly [writable]: TableWriteTypes<Name, D, Constraints>;
}

type AnyRow = Record<string, unknown>;

/**
 * The constraint for a helper that is generic over tables. `AnyTable<{ id: number }>` is any table that has a
 * numeric `id`. Inside such a helper, columns and clauses are checked when the statement runs.
 */
export interface AnyTable<Has = object>
  extends
    Source<string, never>,
    Selectable<Has & AnyRow>,
    SchemaObject,
    Writable<{ name: string; insert: AnyRow; update: AnyRow; kinds: Record<string, Kind>; primaryKey: AnyRow }> {
  readonly c: {
    readonly [Key in keyof Has]: ScalarExpr<Has[Key], Fact, Kind> & ColumnIdentity<string, string, unknown>;
  };
}

/** What an INSERT into the table takes. */
export type InsertRow<T extends Writable> = T[typeof writable]["insert"];

/** What an UPDATE of the table can set. */
export type UpdateRow<T extends Writable> = T[typeof writable]["update"];
