import type { KindName, KindOfPrimitive, KindsLike, Primitive, WidenPrimitive } from "./kinds.ts";
import type { column, Plain, selectable, Selectable } from "./source.ts";
import type { Expression, KindOf, typed } from "./typed.ts";

/** What `select` and `returning` take: expressions, whole tables, values, and objects of these. */
export interface Shape {
  readonly [key: string]: Expression | Selectable | Primitive | Shape;
}

type NullIf<F, Outer> = [F & Outer] extends [never] ? never : null;

type Field<Item, Outer> = Item extends { readonly [typed]: { value: infer T; facts: infer F } }
  ? T | NullIf<F, Outer>
  : Item extends { readonly [selectable]: { row: infer R; facts: infer F } }
    ? R | NullIf<F, Outer>
    : Item extends Primitive
      ? WidenPrimitive<Item>
      : ShapeRow<Item, Outer>;

export type ShapeRow<S, Outer> = { -readonly [Key in keyof S]: Field<S[Key], Outer> } & {};

/** The row of a selection, given the `NullWith` facts of the tables that are outer-joined. */
export type SelectionRow<S, Outer> = S extends Selectable
  ? [S[typeof selectable]["facts"] & Outer] extends [never]
    ? S[typeof selectable]["row"]
    : S[typeof selectable]["outerRow"]
  : ShapeRow<S, Outer>;

/** The facts of everything in a selection. */
export type ItemFacts<Item> = Item extends { readonly [typed]: { facts: infer F } }
  ? F | PlainFact<Item>
  : Item extends { readonly [selectable]: { facts: infer F } }
    ? F
    : Item extends Primitive
      ? never
      : string extends keyof Item
        ? never
        : ItemFacts<Item[keyof Item]>;

export type PlainFact<Item> = Item extends {
  readonly [column]: { table: infer T extends string; key: infer K extends string };
}
  ? Plain<`${T}.${K}`>
  : never;

/** The items of a selection by key, whether it is a shape or a whole table. */
export type Items<S> = S extends Selectable & { readonly c: infer C } ? C : S;

export type ItemKind<Item> = Item extends Primitive ? KindOfPrimitive<Item> : KindOf<Item>;

export type IsUnion<T, Whole = T> = T extends unknown ? ([Whole] extends [T] ? false : true) : never;

/** `unknown` if the selection is one column that can be compared with kind `K`, else a sentence. */
export type OneColumn<S, K = "unknown"> = unknown extends S
  ? unknown
  : true extends IsUnion<keyof Items<S>>
    ? "this query must select exactly one column"
    : ItemKind<Items<S>[keyof Items<S>]> extends KindsLike<K>
      ? unknown
      : `${KindName<K>} cannot be compared with ${KindName<ItemKind<Items<S>[keyof Items<S>]>>}; cast() one of them`;
