import type { Unless } from "../checks.ts";
import type { Json, Primitive } from "../kinds.ts";
import type { Entity, KeysIn, QueryCollection, Unloaded } from "./attributes.ts";
import type { LoadedOnly } from "./patch.ts";

type Method = (...args: never) => unknown;

type DataKeys<T> = { [Key in keyof T]-?: T[Key] extends Method ? never : Key }[keyof T] & string;

/** A loaded collection's type may be an intersection of two, and inference from one signature would see only the last. */
type ItemOf<V> = V extends { values(): Iterable<infer A>; values(): Iterable<infer B> } ? A & B : never;

/** The objects that a relationship's value holds. */
type Members<V> = V extends Entity ? V : Extract<ItemOf<V>, Entity>;

/** What `toPlain()` takes: for each attribute, `true`, `false`, or the shape of its objects. */
export type PlainShape<T> = { readonly [Key in DataKeys<T>]?: boolean | PlainShape<Members<LoadedOnly<T[Key]>>> };

type Problem<T, Key extends string, Request> =
  Key extends DataKeys<T>
    ? boolean extends Request
      ? `'${Key}' must be true or false when this compiles, or the result has no one type`
      : Request extends false | undefined
        ? never
        : unknown extends T[Key]
          ? never
          : [Extract<T[Key], Unloaded<unknown> | QueryCollection<never>>] extends [never]
            ? Request extends object
              ? [Members<T[Key]>] extends [never]
                ? `'${Key}' holds no objects, so it takes true`
                : Problems<Members<T[Key]>, Request>
              : never
            : `'${Key}' is not loaded; ask for it in with()`
    : `'${Key}' is no attribute`;

type Problems<T, S> = { [Key in keyof S & string]: Problem<T, Key, S[Key]> }[keyof S & string];

export type CheckedPlainShape<T, S> = Unless<
  Problems<T, S> extends infer Sentences extends string ? Sentences : never,
  S
>;

/** An instance of a class becomes what its `toJSON()` gives, or else its fields. */
type PlainData<V> = V extends Primitive | null | undefined
  ? V
  : V extends ReadonlySet<infer Item> | readonly (infer Item)[]
    ? V extends unknown[]
      ? [Item] extends [Json]
        ? V
        : PlainData<Item>[]
      : PlainData<Item>[]
    : V extends ReadonlyMap<infer Key, infer Item>
      ? Map<Key, PlainData<Item>>
      : V extends { toJSON(): infer J }
        ? J
        : [keyof V & string] extends [DataKeys<V>]
          ? V
          : { -readonly [Key in DataKeys<V> & keyof V]: PlainData<V[Key]> };

type PlainValue<V, Request, IsRelated> = unknown extends V
  ? V
  : V extends Entity
    ? PlainObject<V, Request extends true ? Record<never, never> : Request>
    : V extends ReadonlyMap<unknown, unknown> | ReadonlySet<unknown> | readonly unknown[]
      ? true extends IsRelated | (ItemOf<V> extends Entity ? true : false)
        ? PlainValue<ItemOf<V>, Request, IsRelated>[]
        : PlainData<V>
      : PlainData<V>;

type Named<S> = { [Key in keyof S]-?: S[Key] extends false | undefined ? never : Key }[keyof S];

type Usual<T, S> = [Named<S> & KeysIn<T, "writable" | "readable">] extends [never]
  ? Exclude<KeysIn<T, "writable" | "readable">, KeysIn<T, "unshown"> | keyof S>
  : never;

type Lazy<T, Key> = Key extends keyof T ? ([Extract<T[Key], Unloaded<unknown>>] extends [never] ? never : Key) : never;

type Flat<T> = { [Key in keyof T]: T[Key] } & {};

/** What `toPlain()` gives. A column that may not be loaded may not be there. */
export type PlainObject<T, S = Record<never, never>> = T extends unknown
  ? Flat<
      { [Key in Exclude<Usual<T, S>, Lazy<T, Usual<T, S>>>]: PlainValue<T[Key & keyof T], true, false> } & {
        [Key in Lazy<T, Usual<T, S>>]?: PlainValue<LoadedOnly<T[Key & keyof T]>, true, false>;
      } & {
        [Key in Named<S> & keyof T]: PlainValue<
          T[Key],
          S[Key & keyof S],
          Key extends KeysIn<T, "related"> ? true : false
        >;
      }
    >
  : never;
