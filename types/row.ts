import type { Unless } from "./checks.ts";
import type { ColumnFact, NullWith, Problem } from "./facts.ts";
import type { IsLike, KindOfPrimitive, Mismatch, Primitive, WidenPrimitive } from "./kinds.ts";
import type { column, ColumnIdentity, InstanceOf, KeyedAs, selectable, Selectable, Selected } from "./source.ts";
import type { Expression, KindOf, Known, Typed, typed } from "./typed.ts";

/** What `select` and `returning` take: expressions, whole tables, values, and objects of these. */
export interface Shape {
  readonly [key: string]: Expression | Selectable | Primitive | Shape | Open;
}

/** These are let into a shape only so that the statement can say what they lack. */
type Open = { else(result: never): unknown } | { over(): unknown };

/** It also stands in the row, which an error prints first. */
type Lacks<Item> = Item extends { over(): unknown }
  ? "a window function needs over()"
  : "when() needs else(); for no value, end it with else(null)";

type Lacking<Item> = Problem<Lacks<Item>>;

type KeyOfAlone<E> =
  E extends KeyedAs<infer Key> ? Key : E extends ColumnIdentity<string, infer Key, unknown> ? Key : "value";

/** The shape that selecting one expression stands for. */
export type Alone<E> = { [Key in KeyOfAlone<E> & string]: E };

type NullIf<F, Outer> = [F & Outer] extends [never] ? never : null;

type Field<Item, Outer> = Item extends Typed
  ? Item[typeof typed]["facts"] & Outer extends never
    ? Item[typeof typed]["value"]
    : Item[typeof typed]["value"] | null
  : Item extends { readonly [selectable]: { row: infer R; facts: infer F } }
    ? (R & InstanceOf<Item>) | NullIf<F, Outer>
    : Item extends Primitive
      ? WidenPrimitive<Item>
      : Item extends Open
        ? Lacks<Item>
        : ShapeRow<Item, Outer>;

export type ShapeRow<S, Outer> = { -readonly [Key in keyof S]: Field<S[Key], Outer> } & {};

/** The row of a selection, given the `NullWith` facts of the tables that are outer-joined. */
export type SelectionRow<S, Outer> = S extends Selectable
  ? [S[typeof selectable]["facts"] & Outer] extends [never]
    ? Selected<S>["row"]
    : S[typeof selectable]["outerRow"] & (InstanceOf<S> | null)
  : ShapeRow<S, Outer>;

/** The facts of everything in a selection. */
export type ItemFacts<Item> = [Item] extends [OwnColumn]
  ? Item[typeof typed]["facts"] | Item[typeof column]["plain"]
  : EachItemFacts<Item>;

/** A column of a table whose name is known. */
interface OwnColumn {
  readonly [typed]: { facts: ColumnFact };
  readonly [column]: { plain: string };
}

type EachItemFacts<Item> = Item extends Typed
  ? Known<Item[typeof typed]["facts"]> | PlainFact<Item>
  : Item extends { readonly [selectable]: { facts: infer F } }
    ? F
    : Item extends Primitive
      ? never
      : string extends keyof Item
        ? never
        : Item extends Open
          ? Lacking<Item>
          : ItemFacts<Item[keyof Item]>;

export type PlainFact<Item> =
  Item extends ColumnIdentity<string, string, unknown>
    ? `plain:${Item[typeof column]["table"]}.${Item[typeof column]["key"]}`
    : never;

/** The outer joins of an enclosing query that can make a column of this selection null. */
export type Borrowed<S, In> = Exclude<Extract<ItemFacts<S>, NullWith<string>>, In>;

/** The items of a selection by key, whether it is a shape or a whole table. */
export type Items<S> = S extends Selectable & { readonly c: infer C } ? C : S;

export type ItemKind<Item> = Item extends Primitive ? KindOfPrimitive<Item> : KindOf<Item>;

export type IsUnion<T, Whole = T> = T extends unknown ? ([Whole] extends [T] ? false : true) : never;

/** A sentence unless the selection is one column that can be compared with kind `K`. */
export type ColumnMismatch<S, K = "unknown"> = unknown extends S
  ? never
  : true extends IsUnion<keyof Items<S>>
    ? "this query must select exactly one column"
    : IsLike<ItemKind<Items<S>[keyof Items<S>]>, K> extends true
      ? never
      : Mismatch<K, ItemKind<Items<S>[keyof Items<S>]>, "compared">;

/** `unknown` if the selection is one column, else a sentence. */
export type OneColumn<S> = Unless<ColumnMismatch<S>, unknown>;

/** Whether two types are one, as a union of types that only look alike is not one of its members. */
export type IsSame<A, B> = (<T>() => T extends A ? 1 : 0) extends <T>() => T extends B ? 1 : 0 ? true : false;
