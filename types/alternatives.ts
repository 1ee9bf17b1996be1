import type { Expr } from "./expression.ts";
import type { Problem, Total } from "./facts.ts";
import type { KindOfPrimitive, PlainNumber, WidenPrimitive } from "./kinds.ts";
import type { IsUnion } from "./row.ts";
import type {
  ArgumentFacts,
  Condition,
  Expression,
  FactsOf,
  KindOf,
  Placeholder,
  Unfinished,
  ValueOf,
} from "./typed.ts";

// The branches of CASE and the arguments of coalesce are alternatives: one result column must hold any of them.

type Literals<I> = Exclude<I, Expression<unknown, unknown, unknown> | Placeholder | null>;
type Kinds<I> = [KindOf<I>] extends [never] ? KindOfPrimitive<Literals<I>, "integer"> : KindOf<I>;
type Merged<K> = "double" extends K
  ? Exclude<K, "integer" | PlainNumber>
  : PlainNumber<"number"> extends K
    ? Exclude<K, "integer" | PlainNumber<"integer">>
    : PlainNumber<"integer"> extends K
      ? Exclude<K, "integer">
      : K;

export type CommonKind<I> = Merged<Kinds<I>>;

export type CommonValue<I> = [ValueOf<I>] extends [never]
  ? WidenPrimitive<Literals<I>> | (I & null)
  : ValueOf<I> | (CommonKind<I> extends "text" ? Literals<I> : never) | (I & null);

type Fits<I> = [ValueOf<I>] extends [never]
  ? true
  : [Literals<I>] extends [ValueOf<I> | (CommonKind<I> extends "text" ? string : never)]
    ? true
    : false;

/** The facts of the alternatives, and a problem if they are not of one type. */
export type CommonFacts<I, Construct extends string> =
  | ArgumentFacts<I, NonNullable<CommonValue<I>>>
  | (true extends IsUnion<CommonKind<I>> | (Fits<I> extends true ? false : true)
      ? Problem<`the alternatives of ${Construct} are of different types; cast() them to one`>
      : never);

export type NoElse = [Unfinished<"when() needs else(); for no value, end it with else(null)">][0];

/** A CASE expression that has no ELSE yet. */
export interface Case<Results, F> {
  when<C extends Condition, const R>(condition: C, result: R): NoElse & Case<Results | R, F | Total<FactsOf<C>>>;
  /** Ends the expression. `else(null)` is SQL's CASE without an ELSE. */
  else<const R>(
    result: R,
  ): Expr<CommonValue<Results | R>, F | CommonFacts<Results | R, "CASE">, CommonKind<Results | R>>;
}
