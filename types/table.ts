import type { ColumnDefs, ColumnType, ComputedFrom, definition, isUnique, Thunk, Trait } from "./column-def.ts";
import type { ScalarExpr } from "./expression.ts";
import type { Bare, Fact, From, Problem, Scope } from "./facts.ts";
import type { HasShape, Kind } from "./kinds.ts";
import type { AliasOfTable, AnyLink, LinksOf, Unlinked } from "./links.ts";
import type { Column, ColumnIdentity, Nullable, selectable, Selectable, source, WholeFacts } from "./source.ts";
import type { Condition, FactsOf, ValueOf } from "./typed.ts";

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

/** An index whose keys are made of the columns `Keys`. */
export interface Index<Keys = string> extends NamedConstraint {
  unique(): this & UniqueOn<Keys>;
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

/** A unique constraint or index over the columns. */
export interface UniqueOn<Keys> {
  readonly uniqueOn: Keys;
}

// Testing each column against one type costs half as much as looking into its traits.
type KeysUnlike<D, Usual, Key extends keyof D = keyof D> = Key extends unknown
  ? D[Key] extends Usual
    ? never
    : Key
  : never;

/** The columns that have any of the traits. */
export type KeysWith<D, Wanted, Usual = ColumnType<unknown, unknown, Exclude<Trait, Wanted>>> = D[keyof D] extends Usual
  ? never
  : KeysUnlike<D, Usual>;

type NotInKey = ColumnType<unknown, unknown, Exclude<Trait, "primaryKey">>;

type InKey<D, Key extends keyof D> = Key extends unknown ? (D[Key] extends NotInKey ? never : Key) : never;

export type PrimaryKeyOf<D extends ColumnDefs, Constraints> =
  InKey<D, keyof D> | (Constraints extends PrimaryKeyOn<infer Key extends keyof D> ? Key : never);

type UniqueColumns<D> = {
  [Key in keyof D]: D[Key] extends { readonly [isUnique]: (mark: infer Mark) => void }
    ? true extends Mark
      ? UniqueOn<Key>
      : never
    : UniqueOn<string>;
}[keyof D];

/** Each unique key of a table. One on `string` stands for keys that the types do not know. */
type UniqueKeys<D extends ColumnDefs, Constraints> =
  | UniqueOn<PrimaryKeyOf<D, Constraints>>
  | UniqueColumns<D>
  | (Constraints extends { readonly reflected: true } ? UniqueOn<string> : Extract<Constraints, UniqueOn<unknown>>);

type Misshapen<Name extends string, D extends ColumnDefs> = {
  [Key in keyof D & string]: D[Key][typeof definition] extends {
    value: infer Declared;
    reference: ComputedFrom<infer E>;
  }
    ? HasShape<ValueOf<E extends () => infer Result ? Result : E>, Declared> extends true
      ? never
      : Problem<`${Name}.${Key} is computed from JSON of another shape`>
    : never;
}[keyof D & string];

/** A problem for each JSON column whose expression does not have its type. */
type ComputedProblems<Name extends string, D extends ColumnDefs, Reference> = Reference extends ComputedFrom
  ? Misshapen<Name, D>
  : never;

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
  uniqueKeys: UniqueKeys<D, Constraints>;
}

/** What an annotation that names no constraints leaves open. */
type Unstated = UniqueOn<string> | AliasOfTable<string>;

/** A view, or an alias of one: columns to read. */
export interface View<Name extends string, D extends ColumnDefs, Constraints = Unstated> {
  readonly c: Columns<Name, D, PrimaryKeyOf<D, Constraints>>;
  readonly [source]: {
    name: Name;
    facts: ComputedProblems<Name, D, D[keyof D][typeof definition]["reference"]>;
    settles: Scope<Name> | LinksOf<Name, D, Constraints>;
  };
  readonly [selectable]: { row: RowOfDefs<D>; outerRow: Nullable<RowOfDefs<D>>; facts: WholeFacts<Name, keyof D> };
  readonly [schemaObject]: { columns: D; constraints: Constraints };
}

/** A table, or an alias of one. Its columns are under `.c`. */
export interface Table<Name extends string, D extends ColumnDefs, Constraints = Unstated> extends View<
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
    Selectable<Has & AnyRow>,
    SchemaObject,
    Writable<{ name: string; insert: AnyRow; update: AnyRow; kinds: Record<string, Kind>; primaryKey: AnyRow }> {
  readonly [source]: { name: string; facts: never; settles: Unlinked<string> | AnyLink };
  readonly c: {
    readonly [Key in keyof Has]: ScalarExpr<Has[Key], Fact, Kind> & ColumnIdentity<string, string, unknown>;
  };
}

/** What an INSERT into the table takes. */
export type InsertRow<T extends Writable> = T[typeof writable]["insert"];

/** What an UPDATE of the table can set. */
export type UpdateRow<T extends Writable> = T[typeof writable]["update"];

type KeyIn<F> = F extends Bare<infer Name> ? Name : never;

/** The columns that expressions are made of; `string` for SQL text. */
export type KeysUsedBy<E, Table extends string = TableIn<FactsOf<E>>> = E extends unknown
  ? KeyIn<FactsOf<E>> extends infer Names
    ? [Names] extends [never]
      ? string
      : Names extends `${Table}.${infer Key}`
        ? Key
        : string
    : never
  : never;

type TableIn<F> = F extends From<infer Table> ? Table : never;
