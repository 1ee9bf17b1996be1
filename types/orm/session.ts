import type { Selectable, Selected } from "../source.ts";
import type { KeyOfModel, PrimaryKeyValues } from "./loading.ts";
import type { AnyMapping, ModelOf } from "./relationship.ts";

export type KeyOfClass<C> = KeyOfModel<ModelOf<C>>;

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
