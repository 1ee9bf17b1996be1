import type { Selected, Selectable } from "../source.ts";
import type { IsUnion } from "../row.ts";
import type { PrimaryKeyValues } from "./loading.ts";
import type { AnyMapping, ModelOf } from "./relationship.ts";

/** A primary key: an object of its parts or, if it has one part, that value. */
export type KeyOfClass<C> = [ModelOf<C>["primaryKey"]] extends [never] ? NonNullable<unknown> : DeclaredKey<C>;

type DeclaredKey<C> =
  | PrimaryKeyValues<ModelOf<C>>
  | (true extends IsUnion<ModelOf<C>["primaryKey"]> ? never : PrimaryKeyValues<ModelOf<C>>[ModelOf<C>["primaryKey"]]);

type ObjectOf<C> = C extends Selectable ? Selected<C>["row"] : never;

/** The row for a class, or for an object of classes. SQL text does not show which of several an outer join may leave out. */
export type EntityRow<Selection> = Selection extends AnyMapping
  ? ObjectOf<Selection>
  : { -readonly [Key in keyof Selection]: ObjectOf<Selection[Key]> | null };

type KeyedValues<C> = PrimaryKeyValues<ModelOf<C>> & Partial<ModelOf<C>["values"]>;

/** A fetched row that has what a class, or each of an object of classes, needs. */
export type FetchedRow<Selection> = Selection extends AnyMapping
  ? KeyedValues<Selection>
  : { readonly [Key in keyof Selection]: KeyedValues<Selection[Key]> | null };

/** What `fromRows()` makes of rows of type `R`. */
export type ObjectsOf<Selection, R> = Selection extends AnyMapping
  ? ObjectOf<Selection>
  : { -readonly [Key in keyof Selection]: ObjectOf<Selection[Key]> | (R[Key & keyof R] & null) };
