import type { Escaping, Unless } from "./checks.ts";
import type { KindAt } from "./derived.ts";
import type { Expr } from "./expression.ts";
import type { Beyond, From, Lasting, Needs, NeedsOf, Param, Pending, Problem, Scope } from "./facts.ts";
import type { BaseKind, HasShape, IsLike, KindName } from "./kinds.ts";
import type { Repeated } from "./links.ts";
import type { IsUnion, ItemFacts, Shape, ShapeRow } from "./row.ts";
import type { ColumnIdentity, Selectable, Selected, source, Source } from "./source.ts";
import type { Statement } from "./statement.ts";
import type { KeysUsedBy, UniqueOn, WriteTypes } from "./table.ts";
import type {
  ArgumentFacts,
  Condition,
  Expression,
  FactsOf,
  KindOf,
  KnownFacts,
  OrderKey,
  Placeholder,
  Typed,
  ValueOf,
} from "./typed.ts";

export declare const inserted: unique symbol;

type KindIn<W extends WriteTypes, Key> = W["kinds"][Key & keyof W["kinds"]];

/** Each column takes a value, a parameter or an expression. `& {}` has errors list the columns, not name this type. */
export type Assignments<Values> = { readonly [Key in keyof Values]: Values[Key] | Placeholder | Expression } & {};

/** Without `object`, changes that name no real column would fail here, before `OnlyColumns` can say why. */
export type Changes<W extends WriteTypes> = Assignments<W["update"]> & object;

/** True inside a helper that is generic over tables, where the columns are not known. */
type IsGeneric<W extends WriteTypes> = string extends keyof W["update"] ? true : false;

/** Only the value's type tells one JSON shape from another, or an enumeration from any text. */
type Misshapen<Label extends string, T, Wanted, K> =
  HasShape<T, Wanted> extends true
    ? never
    : BaseKind<K> extends "json"
      ? `${Label} is JSON of another shape than its value`
      : K extends "text"
        ? string extends Wanted
          ? never
          : `${Label} is an enumeration, but its value can be other text; cast() it to the column's type`
        : never;

/** A sentence if the column cannot hold what an expression of value type `T` and kind `K` gives. */
type Misfit<W extends WriteTypes, Key extends keyof W["update"] & string, T, K> = [K] extends ["unknown"]
  ? never
  : IsLike<K, KindIn<W, Key>> extends true
    ? [Extract<T, null>] extends [W["update"][Key]]
      ? Misshapen<`${W["name"]}.${Key}`, T, W["update"][Key], KindIn<W, Key>>
      : `${W["name"]}.${Key} is NOT NULL, but its value can be null`
    : `${W["name"]}.${Key} is ${KindName<KindIn<W, Key>>}, but its value is ${KindName<K>}; cast() it`;

type Unwritable<W extends WriteTypes, Key> = Key extends keyof W["kinds"]
  ? `${W["name"]}.${Key & string} is computed by the database and cannot be written`
  : `table '${W["name"]}' has no column '${Key & string}'`;

type Unassignable<W extends WriteTypes, Key, Given> = Key extends keyof W["update"] & string
  ? Given extends Typed
    ? Misfit<W, Key, ValueOf<Given>, KindOf<Given>>
    : never
  : Unwritable<W, Key>;

/** `Accepted`, unless `V` has a key that is no writable column, even in a variable, or an expression that does not fit. */
export type OnlyColumns<W extends WriteTypes, V, Accepted> = Unless<
  IsGeneric<W> extends true
    ? never
    : V extends unknown
      ? { [Key in keyof V]-?: Unassignable<W, Key, V[Key]> }[keyof V]
      : never,
  Accepted
>;

export type AssignedFacts<W extends WriteTypes, V> =
  IsGeneric<W> extends true
    ? string
    : V extends unknown
      ? { [Key in keyof V]-?: ArgumentFacts<V[Key], Exclude<W["update"][Key & keyof W["update"]], undefined>> }[keyof V]
      : never;

export type Unchecked<F> = string extends F ? string : never;

/** No later clause can bring a table within reach of this one. */
export type OutOfReach<F, Clause extends string> =
  F extends From<infer Table> ? Problem<`${Clause} cannot use a column of table '${Table}'; use a subquery`> : F;

/** A write with RETURNING. It can return columns of the table that it writes to. */
export interface Returning<R, S, In, Used, Soft> extends Statement<R, S, In, Used, Soft> {}

type Returned<W extends WriteTypes, F> = OutOfReach<Pending<F, Scope<W["name"]>, "RETURNING">, "RETURNING">;

interface Returns<W extends WriteTypes, In, Used, Soft, Feature extends string, Extra = unknown> {
  returning<T extends Selectable, F>(
    table: T & Selectable<unknown, unknown, F>,
  ): Returning<Selected<T>["row"], T, In, Used | Returned<W, F>, Soft | Needs<Feature> | "write"> & Extra;
  returning<S extends Shape>(
    shape: S,
  ): Returning<
    ShapeRow<S, never>,
    S,
    In,
    Used | Returned<W, ItemFacts<S[keyof S]>>,
    Soft | Needs<Feature> | NeedsOf<ItemFacts<S[keyof S]>> | "write"
  > &
    Extra;
}

type SelectDifferences<W extends WriteTypes, R, S> =
  IsGeneric<W> extends true
    ? never
    : | { [Key in keyof R & string]: Unassignable<W, Key, Expression<R[Key], never, KindAt<S, Key>>> }[keyof R & string]
      | {
          [Key in Exclude<keyof W["insert"] & string, keyof R>]: object extends Pick<W["insert"], Key>
            ? never
            : `the query must select '${Key}', which has no default`;
        }[Exclude<keyof W["insert"] & string, keyof R>];

type InsertOf<W extends WriteTypes, F> = Insert<W, Beyond<Pending<F, never, "VALUES">> | Unchecked<F>, NeedsOf<F>>;

export interface InsertInto<W extends WriteTypes> {
  /** One row, or any number: the engine splits them under the database's limits and inserts all or none. */
  values<V extends Assignments<W["insert"]>>(
    rows: OnlyColumns<W, V, V | readonly V[]>,
  ): InsertOf<W, OutOfReach<AssignedFacts<W, V>, "VALUES">>;
  /** Inserts the rows of a query, matching its keys to columns. */
  select<R, S, In, Used, Soft>(
    query: Unless<SelectDifferences<W, R, S>, Statement<R, S, In, Used, Soft>>,
  ): InsertOf<W, Escaping<In, Used, Soft>>;
}

type IsKey<Key, Named> =
  Key extends UniqueOn<infer Columns>
    ? string extends Columns
      ? true
      : [Columns, Named] extends [Named, Columns]
        ? true
        : false
    : true;

/** A problem unless the columns are those of a unique key. A list of any length is left for the run time to check. */
type NotUnique<W, E extends unknown[]> = E extends [unknown, ...unknown[]]
  ? W extends { name: infer Name extends string; uniqueKeys: infer Keys }
    ? string extends KeysUsedBy<E[number]>
      ? never
      : true extends IsKey<Keys, KeysUsedBy<E[number]>> | { [I in keyof E]: IsUnion<E[I]> }[number]
        ? never
        : Problem<`onConflict() names columns that '${Name}' does not declare as a unique key; declare it with unique()`>
    : never
  : never;

export interface Inserted<Key> {
  readonly [inserted]: Key;
}

export interface Insert<W extends WriteTypes, Used, Soft>
  extends
    Statement<never, unknown, Scope<W["name"]>, Used, Soft | "rowless">,
    Returns<W, Scope<W["name"]>, Used, Soft, "insertReturning", Inserted<W["primaryKey"]>>,
    Inserted<W["primaryKey"]> {
  /** Names a unique index by its expressions. */
  onConflict<E extends Expression<unknown, Scope<W["name"]> | Needs<string>>[]>(
    ...keys: E
  ): OnConflict<W, Used | NotUnique<W, E>, Soft>;
  /**
   * Says what to do with a row that collides on these unique columns; by default, on the primary key. They also find a
   * unique index that is partial, or on expressions of them.
   */
  onConflict(...columns: ColumnIdentity<W["name"], string, unknown>[]): OnConflict<W, Used, Soft>;
}

type Excluded<W extends WriteTypes> = {
  readonly [Key in keyof W["update"]]-?: Expr<Exclude<W["update"][Key], undefined>, never, KindIn<W, Key>>;
};

type Upsert<W extends WriteTypes, Used, Soft, F> = Insert<
  W,
  Used | Pending<F, Scope<W["name"]>, "an upsert">,
  Soft | NeedsOf<F>
>;

export interface OnConflict<W extends WriteTypes, Used, Soft> {
  /** Skips the row. If no columns were named, skips it on a collision with any unique key. */
  doNothing(): Insert<W, Used, Soft>;
  /** Updates the existing row. A function is given the columns of the row that could not be inserted. */
  doUpdate<V extends Changes<W>>(
    set: ((excluded: Excluded<W>) => OnlyColumns<W, V, V>) | OnlyColumns<W, V, V>,
  ): Upsert<W, Used, Soft, AssignedFacts<W, V>>;
  doUpdate<V extends Changes<W>, C extends Condition>(
    set: ((excluded: Excluded<W>) => OnlyColumns<W, V, V>) | OnlyColumns<W, V, V>,
    options: { readonly where: C | ((excluded: Excluded<W>) => C) },
  ): Upsert<W, Used, Soft, AssignedFacts<W, V> | FactsOf<C> | Needs<"upsertWhere">>;
}

export interface UpdateTable<W extends WriteTypes, In = Scope<W["name"]>> {
  /** The columns to change. A value of `undefined` leaves its column as it is. */
  set<V extends Changes<W>>(
    values: OnlyColumns<W, V, V>,
  ): Update<
    W,
    In,
    Pending<AssignedFacts<W, V>, In, "SET"> | Unchecked<AssignedFacts<W, V>>,
    NeedsOf<AssignedFacts<W, V>>
  >;
}

type ScopeOf<T extends Source> = Scope<T[typeof source]["name"]>;
type Brought<T extends Source> = T[typeof source]["facts"];

export interface Update<W extends WriteTypes, In, Used, Soft>
  extends Statement<never, unknown, In, Used, Soft | "rowless">, Returns<W, In, Used, Soft, "updateReturning"> {
  /** Other tables that SET and WHERE may use. Say in `where` how they join. */
  from<T extends Source[]>(
    ...sources: T
  ): Update<
    W,
    In | ScopeOf<T[number]>,
    Used | Lasting<Brought<T[number]>> | Repeated<In, T>,
    Soft | NeedsOf<Brought<T[number]>>
  >;
  where<C extends (Condition | undefined)[]>(
    ...conditions: C
  ): Update<W, In, Used | Pending<KnownFacts<C[number]>, In, "WHERE">, Soft | NeedsOf<KnownFacts<C[number]>>>;
  /** The order in which `limit()` takes rows. */
  orderBy<E extends OrderKey[]>(
    ...keys: E
  ): Update<W, In, Used | Pending<FactsOf<E[number]>, In, "ORDER BY">, Soft | NeedsOf<FactsOf<E[number]>>>;
  /** Changes at most so many rows, for working in batches. The table needs a primary key. */
  limit(count: number): this;
  limit<Name extends string>(count: Placeholder<Name>): Update<W, In, Used | Param<Name, number>, Soft>;
  /** Allows the statement to run with no condition. */
  allRows(): this;
}

export interface Delete<W extends WriteTypes, In, Used, Soft>
  extends Statement<never, unknown, In, Used, Soft | "rowless">, Returns<W, In, Used, Soft, "deleteReturning"> {
  /** Other tables that WHERE may use. Say there how they join. */
  using<T extends Source[]>(
    ...sources: T
  ): Delete<
    W,
    In | ScopeOf<T[number]>,
    Used | Lasting<Brought<T[number]>> | Repeated<In, T>,
    Soft | NeedsOf<Brought<T[number]>>
  >;
  where<C extends (Condition | undefined)[]>(
    ...conditions: C
  ): Delete<W, In, Used | Pending<KnownFacts<C[number]>, In, "WHERE">, Soft | NeedsOf<KnownFacts<C[number]>>>;
  /** The order in which `limit()` takes rows. */
  orderBy<E extends OrderKey[]>(
    ...keys: E
  ): Delete<W, In, Used | Pending<FactsOf<E[number]>, In, "ORDER BY">, Soft | NeedsOf<FactsOf<E[number]>>>;
  /** Changes at most so many rows, for working in batches. The table needs a primary key. */
  limit(count: number): this;
  limit<Name extends string>(count: Placeholder<Name>): Delete<W, In, Used | Param<Name, number>, Soft>;
  /** Allows the statement to run with no condition. */
  allRows(): this;
}
