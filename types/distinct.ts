// DISTINCT and DISTINCT ON against ORDER BY. Types know which columns an expression uses, but not what it does with
// them, so the compiler compares the expressions themselves once more when the statement runs.

import type { Bare, Needs, Problem } from "./facts.ts";
import type { Primitive } from "./kinds.ts";
import type { Plain, selectable } from "./source.ts";
import type { FactsOf, Typed } from "./typed.ts";

type ColumnsIn<F> = string extends F ? string : F extends Bare<infer Column> | Plain<infer Column> ? Column : never;

type Chosen<Item> = Item extends Typed
  ? ColumnsIn<FactsOf<Item>>
  : Item extends { readonly [selectable]: { facts: infer F } }
    ? ColumnsIn<F>
    : Item extends Primitive
      ? never
      : unknown extends Item
        ? string
        : string extends keyof Item
          ? string
          : Chosen<Item[keyof Item]>;

type NotSelected<Column> = Column extends string
  ? Problem<`with distinct(), every sort key must be selected, and ${Column} is not`>
  : never;

/** A problem for each column among the facts of sort keys that the selection `S` does not use. */
export type Unselected<S, F> = string extends F ? never : NotSelected<Exclude<ColumnsIn<F>, Chosen<S>>>;

/** The keys of DISTINCT ON use the column. */
type On<Column extends string> = `on:${Column}`;
/** The order has used the column already. */
type Sorted<Column extends string> = `sorted:${Column}`;

export type DistinctOnFacts<F> = "distinctOn" | Needs<"distinctOn"> | On<ColumnsIn<F>>;

type OutOfOrder = Problem<"orderBy() must start with the keys of distinctOn()">;

type Listed<Soft, Prefix extends string> = Soft extends `${Prefix}:${infer Column}` ? Column : never;

type Leading<Keys, All, Left> = [Left] extends [never]
  ? never
  : Keys extends readonly [infer Key, ...infer Rest]
    ? [ColumnsIn<FactsOf<Key>>] extends [All]
      ? Leading<Rest, All, Exclude<Left, ColumnsIn<FactsOf<Key>>>>
      : string extends FactsOf<Key>
        ? never
        : OutOfOrder
    : never;

/** What sort keys are, given the DISTINCT or DISTINCT ON before them. */
export type SortProblems<S, Soft, Keys extends unknown[]> = unknown extends Soft
  ? never
  : "distinctOn" extends Soft
    ? On<string> extends Soft
      ? never
      : Leading<Keys, Listed<Soft, "on">, Exclude<Listed<Soft, "on">, Listed<Soft, "sorted">>>
    : "distinct" extends Soft
      ? Unselected<S, FactsOf<Keys[number]>>
      : never;

export type SortedFacts<F> = Sorted<ColumnsIn<F>>;
