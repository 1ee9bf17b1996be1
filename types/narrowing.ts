// How WHERE and GROUP BY change the type of a row: one takes nulls away, and the other may add some.

import type { Bare, NullWith } from "./facts.ts";
import type { groupingKeys, GroupingSets } from "./grouping.ts";
import type { Primitive } from "./kinds.ts";
import type { IsUnion, Items } from "./row.ts";
import type { ColumnIdentity, Nullable, Selectable, Source } from "./source.ts";
import type { FactsOf, typed, Typed } from "./typed.ts";

export declare const present: unique symbol;

/** A condition that is true only where the columns are not null. */
export interface NotNullIn<Columns extends string> {
  readonly [present]: Record<Columns, true>;
}

type Marked<Columns extends string> = [Columns] extends [never] ? unknown : NotNullIn<Columns>;

type NameOf<C> =
  C extends ColumnIdentity<infer Table extends string, infer Key extends string, unknown>
    ? string extends Table | Key
      ? never
      : `${Table}.${Key}`
    : never;

/** What `isNotNull()` says of the expression that it is called on. */
export type Tested<Self> =
  true extends IsUnion<NameOf<Self>>
    ? unknown
    : [Self] extends [ColumnIdentity<string, string, unknown>]
      ? Marked<NameOf<Self>>
      : unknown;

type Proven<C> = [C] extends [{ readonly [present]: infer Columns }] ? keyof Columns & string : never;

/** The columns that conditions prove not to be null. One that may be skipped, or is from an array, proves nothing. */
type AllProven<Conditions> = Conditions extends readonly [infer C, ...infer Rest] ? Proven<C> | AllProven<Rest> : never;

/** What `and()` says of its conditions' columns. */
export type TestedAll<Conditions> = Marked<AllProven<Conditions>>;

type FieldWithout<Value, Item, Columns> = [Item] extends [Typed]
  ? [Item] extends [ColumnIdentity<string, string, unknown>]
    ? [NameOf<Item>] extends [Columns]
      ? [NameOf<Item>] extends [never]
        ? Value
        : Exclude<Value, null>
      : Value
    : Value
  : [Item] extends [Primitive]
    ? Value
    : WithoutNulls<Value, Item, Columns>;

type Each<R, I, Columns> = {
  [Key in keyof R]: Key extends keyof I ? FieldWithout<R[Key], I[Key], Columns> : R[Key];
} & {};

/** The objects of a mapped class can be changed, so they keep their type. */
type WithoutNulls<R, S, Columns> =
  S extends Source<infer Name>
    ? [Extract<Columns, `${Name}.${string}`>] extends [never]
      ? R
      : S extends { readonly c: object; readonly with?: never }
        ? Each<NonNullable<R>, Items<S>, Columns>
        : R
    : S extends Selectable
      ? R
      : Each<R, S, Columns>;

/** The row `R` of selection `S` after WHERE. */
export type Narrowed<R, S, Soft, Conditions extends unknown[]> = Conditions[number] extends Unmarked
  ? R
  : unknown extends S
    ? R
    : "rolledUp" extends Soft
      ? R
      : [AllProven<Conditions>] extends [never]
        ? R
        : WithoutNulls<R, S, AllProven<Conditions>>;

type Unmarked = { readonly [typed]: unknown; readonly [present]?: never } | boolean | undefined;

/** Whether an expression with facts `F` is null where the key with facts `KeyFacts` is rolled up. */
type IsRolledUp<F, KeyFacts> = string extends F | KeyFacts
  ? true
  : [Extract<KeyFacts, Bare<string>>] extends [never]
    ? [Extract<F, Bare<string> | "aggregate">] extends [never]
      ? true
      : false
    : [Extract<F & KeyFacts, Bare<string>>] extends [never]
      ? false
      : [Extract<KeyFacts, NullWith<string>>] extends [never]
        ? true
        : [Extract<F, NullWith<string>>] extends [never]
          ? false
          : true;

type NullFor<Item, Key> = Key extends unknown
  ? IsRolledUp<FactsOf<Item>, FactsOf<Key>> extends true
    ? null
    : never
  : never;

type WithNulls<R, I, Keys> = R extends object
  ? {
      [Key in keyof R]: I[Key & keyof I] extends Typed
        ? R[Key] | NullFor<I[Key & keyof I], Keys>
        : I[Key & keyof I] extends Primitive
          ? R[Key]
          : WithNulls<R[Key], Items<I[Key & keyof I]>, Keys>;
    } & {}
  : R;

/** The row `R` of selection `S` after GROUP BY. */
export type RolledUp<R, S, Keys> = [Extract<Keys, GroupingSets>] extends [never]
  ? R
  : unknown extends S
    ? Nullable<R>
    : WithNulls<R, Items<S>, Extract<Keys, GroupingSets>[typeof groupingKeys]>;
