import type { Escaping, Unless } from "./checks.ts";
import type { KindAt } from "./derived.ts";
import type { Expr } from "./expression.ts";
import type { Beyond, Fact, Lasting, Needs, NeedsOf, Pending, Scope } from "./facts.ts";
import type { KindName, KindsLike } from "./kinds.ts";
import type { ItemFacts, Shape, ShapeRow } from "./row.ts";
import type { ColumnIdentity, Row, Selectable, source, Source } from "./source.ts";
import type { Statement } from "./statement.ts";
import type { WriteTypes } from "./table.ts";
import type { ArgumentFacts, Condition, Expression, FactsOf, Placeholder } from "./typed.ts";

export declare const inserted: unique symbol;

type KindIn<W extends WriteTypes, Key> = W["kinds"][Key & keyof W["kinds"]];

/** Each column takes a value, a parameter or an expression that is not null where the column is not. */
export type Assignments<W extends WriteTypes, Values> = {
  readonly [Key in keyof Values]:
    | Values[Key]
    | Placeholder
    | Expression<null extends Values[Key] ? unknown : NonNullable<unknown>, Fact, KindsLike<KindIn<W, Key>>>
    | Expression<unknown, Fact, "unknown">;
};

/** True inside a helper that is generic over tables, where the columns are not known. */
type IsGeneric<W extends WriteTypes> = string extends keyof W["update"] ? true : false;

type Unwritable<W extends WriteTypes, Key> = Key extends keyof W["update"]
  ? never
  : Key extends keyof W["kinds"]
    ? `${W["name"]}.${Key & string} is computed by the database and cannot be written`
    : `table '${W["name"]}' has no column '${Key & string}'`;

/** `Accepted`, unless `V` has a key that is no writable column. This holds for variables too, not only for literals. */
type OnlyColumns<W extends WriteTypes, V, Accepted> = Unless<
  IsGeneric<W> extends true ? never : V extends unknown ? Unwritable<W, keyof V> : never,
  Accepted
>;

type AssignedFacts<W extends WriteTypes, V> =
  IsGeneric<W> extends true
    ? string
    : V extends unknown
      ? { [Key in keyof V]-?: ArgumentFacts<V[Key], Exclude<W["update"][Key & keyof W["update"]], undefined>> }[keyof V]
      : never;

type Unchecked<F> = string extends F ? string : never;

/** A write with RETURNING. It can return columns of the table that it writes to. */
export interface Returning<R, S, In, Used, Soft> extends Statement<R, S, In, Used, Soft> {}

type Returned<W extends WriteTypes, F, Clause extends string> = Beyond<Pending<F, Scope<W["name"]>, Clause>>;

interface Returns<W extends WriteTypes, In, Used, Soft, Feature extends string, Extra = unknown> {
  returning<T extends Selectable, F>(
    table: T & Selectable<unknown, unknown, F>,
  ): Returning<Row<T>, T, In, Used | Returned<W, F, "RETURNING">, Soft | Needs<Feature> | "write"> & Extra;
  returning<S extends Shape>(
    shape: S,
  ): Returning<
    ShapeRow<S, never>,
    S,
    In,
    Used | Returned<W, ItemFacts<S[keyof S]>, "RETURNING">,
    Soft | Needs<Feature> | NeedsOf<ItemFacts<S[keyof S]>> | "write"
  > &
    Extra;
}

type SelectDifferences<W extends WriteTypes, R, S> =
  IsGeneric<W> extends true
    ? never
    : | { [Key in keyof R & string]: SelectDifference<W, Key, R[Key], KindAt<S, Key>> }[keyof R & string]
      | {
          [Key in Exclude<keyof W["insert"] & string, keyof R>]: object extends Pick<W["insert"], Key>
            ? never
            : `the query must select '${Key}', which has no default`;
        }[Exclude<keyof W["insert"] & string, keyof R>];

type SelectDifference<W extends WriteTypes, Key extends string, T, K> = Key extends keyof W["insert"]
  ? K extends KindsLike<KindIn<W, Key>>
    ? [T & null] extends [W["insert"][Key]]
      ? never
      : `${W["name"]}.${Key} is NOT NULL, but the query's value can be null`
    : `${W["name"]}.${Key} is ${KindName<KindIn<W, Key>>}, but the query's value is ${KindName<K>}`
  : `table '${W["name"]}' has no writable column '${Key}'`;

type InsertOf<W extends WriteTypes, F> = Insert<W, Beyond<Pending<F, never, "VALUES">> | Unchecked<F>, NeedsOf<F>>;

export interface InsertInto<W extends WriteTypes> {
  /** One row, or any number: the engine splits them under the database's limits and inserts all or none. */
  values<V extends Assignments<W, W["insert"]>>(
    rows: OnlyColumns<W, V, V | readonly V[]>,
  ): InsertOf<W, AssignedFacts<W, V>>;
  /** Inserts the rows of a query, matching its keys to columns. */
  select<R, S, In, Used, Soft>(
    query: Unless<SelectDifferences<W, R, S>, Statement<R, S, In, Used, Soft>>,
  ): InsertOf<W, Escaping<In, Used, Soft>>;
}

export interface Inserted<Key> {
  readonly [inserted]: Key;
}

export interface Insert<W extends WriteTypes, Used, Soft>
  extends
    Statement<never, unknown, Scope<W["name"]>, Used, Soft | "rowless">,
    Returns<W, Scope<W["name"]>, Used, Soft, "insertReturning", Inserted<W["primaryKey"]>>,
    Inserted<W["primaryKey"]> {
  /** Says what to do with a row that collides on these unique columns; by default, on the primary key. */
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
  doUpdate<V extends Assignments<W, W["update"]>>(
    set: ((excluded: Excluded<W>) => OnlyColumns<W, V, V>) | OnlyColumns<W, V, V>,
  ): Upsert<W, Used, Soft, AssignedFacts<W, V>>;
  doUpdate<V extends Assignments<W, W["update"]>, C extends Condition>(
    set: ((excluded: Excluded<W>) => OnlyColumns<W, V, V>) | OnlyColumns<W, V, V>,
    options: { readonly where: C | ((excluded: Excluded<W>) => C) },
  ): Upsert<W, Used, Soft, AssignedFacts<W, V> | FactsOf<C> | Needs<"upsertWhere">>;
}

export interface UpdateTable<W extends WriteTypes, In = Scope<W["name"]>> {
  /** The columns to change. A value of `undefined` leaves its column as it is. */
  set<V extends Assignments<W, W["update"]>>(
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
  ): Update<W, In | ScopeOf<T[number]>, Used | Lasting<Brought<T[number]>>, Soft | NeedsOf<Brought<T[number]>>>;
  where<C extends (Condition | undefined)[]>(
    ...conditions: C
  ): Update<W, In, Used | Pending<FactsOf<C[number]>, In, "WHERE">, Soft | NeedsOf<FactsOf<C[number]>>>;
  /** Allows the statement to run with no condition. */
  allRows(): this;
}

export interface Delete<W extends WriteTypes, In, Used, Soft>
  extends Statement<never, unknown, In, Used, Soft | "rowless">, Returns<W, In, Used, Soft, "deleteReturning"> {
  /** Other tables that WHERE may use. Say there how they join. */
  using<T extends Source[]>(
    ...sources: T
  ): Delete<W, In | ScopeOf<T[number]>, Used | Lasting<Brought<T[number]>>, Soft | NeedsOf<Brought<T[number]>>>;
  where<C extends (Condition | undefined)[]>(
    ...conditions: C
  ): Delete<W, In, Used | Pending<FactsOf<C[number]>, In, "WHERE">, Soft | NeedsOf<FactsOf<C[number]>>>;
  /** Allows the statement to run with no condition. */
  allRows(): this;
}
