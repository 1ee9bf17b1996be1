import type { Expr } from "./expression.ts";
import type { Fact, From, NullWith } from "./facts.ts";

export declare const source: unique symbol;
export declare const selectable: unique symbol;
export declare const column: unique symbol;

/**
 * Something that FROM or JOIN can name. `Brings` is what naming it requires in turn, such as a subquery's parameters,
 * and `Settles` is its scope, with what is known of its foreign keys.
 */
export interface Source<out Name extends string = string, out Brings = Fact, out Settles = unknown> {
  readonly [source]: { name: Name; facts: Brings; settles: Settles };
}

/** Something that can be selected whole. `OuterRow` is its row when an outer join finds no match. */
export interface Selectable<out R = unknown, out OuterRow = unknown, out F = Fact> {
  readonly [selectable]: { row: R; outerRow: OuterRow; facts: F };
}

export interface ColumnIdentity<out Table = string, out Key = string, out PrimaryKey = string> {
  readonly [column]: {
    table: Table;
    key: Key;
    primaryKey: PrimaryKey;
    plain: Plain<`${Table & string}.${Key & string}`>;
  };
}

export declare const keyed: unique symbol;

/** An expression whose key under `.c` is not that of a column. */
export interface KeyedAs<out Key> {
  readonly [keyed]: Key;
}

/** A column of a table, alias, subquery or CTE. */
export type Column<T, K, Table extends string, Key extends string, PrimaryKey = never> = Expr<
  T,
  `from:${Table}` | `null:${Table}` | `bare:${Table}.${Key}`,
  K
> &
  ColumnIdentity<Table, Key, PrimaryKey>;

/** The column is selected by itself, so only grouping by that very column covers it. */
export type Plain<Name extends string> = `plain:${Name}`;

/** The facts of selecting every column of a source. */
export type WholeFacts<Table extends string, Key> = From<Table> | NullWith<Table> | Plain<`${Table}.${Key & string}`>;

export type Nullable<R> = { [Key in keyof R]: R[Key] | null } & {};

/** A class that can be selected gives its instances. Written without a condition, so that it resolves for a generic `S`. */
export type InstanceOf<S> = (S & { readonly prototype: unknown })["prototype"];

/**
 * Signatures say `Selected<S>["row"]` rather than `Row<S>`, which would leave its name and `S` on the type. Inferring for
 * a callback on the rows would then follow `S` through the relationships of every class.
 */
export interface Selected<S extends Selectable> {
  row: S[typeof selectable]["row"] & InstanceOf<S>;
}

/** The row type of a table, view, subquery, CTE or mapped class. */
export type Row<S extends Selectable> = Selected<S>["row"];
