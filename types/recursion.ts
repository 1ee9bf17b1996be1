// A recursive step sees the CTE with its anchor's types, but is given its own rows too.

import type { RowsOf, SelectionOf } from "./derived.ts";
import type { Bare, Fact, Needs, NullWith, Problem } from "./facts.ts";
import type { Items } from "./row.ts";
import type { ColumnIdentity } from "./source.ts";
import type { Statement } from "./statement.ts";
import type { FactsOf } from "./typed.ts";

/** The keys of the CTE that an item of the step's selection is null with. */
type Propagated<Name extends string, F> =
  NullWith<Name> extends F ? (F extends Bare<`${Name}.${infer Key}`> ? Key : never) : never;

/** All that the step can give for `Key`, in whichever round. */
type Reachable<Name extends string, Row, I, Key, Seen = never> = Key extends Seen
  ? never
  : Key extends keyof Row & keyof I
    ? | Row[Key]
      | (I[Key] extends ColumnIdentity<Name, infer Copied, unknown>
          ? Reachable<Name, Row, I, Copied, Seen | Key>
          : Extract<Reachable<Name, Row, I, Propagated<Name, FactsOf<I[Key]>>, Seen | Key>, null>)
    : never;

export type RecursiveRow<Name extends string, R, Step> = {
  [Key in keyof R]: R[Key] | Reachable<Name, RowsOf<Step>, Items<SelectionOf<Step>>, Key>;
} & {};

type Barred<Name extends string, Soft> = Soft extends "aggregate"
  ? Problem<"the step of a recursive CTE cannot have aggregates; summarize the CTE's rows instead">
  : Soft extends NullWith<Name>
    ? Problem<`'${Name}' cannot be on the optional side of an outer join in its own step`>
    : Soft extends keyof StepClauses
      ? Needs<StepClauses[Soft]>
      : never;

interface StepClauses {
  window: "recursiveGroups";
  grouped: "recursiveGroups";
  having: "recursiveGroups";
  distinct: "recursiveDistinct";
  sorted: "recursiveLimits";
  locked: "lockComputed";
}

/** What the clauses of a step ask of the database. */
export type StepFacts<Name extends string, Step> =
  Step extends Statement<unknown, unknown, never, Fact, infer Soft> ? Barred<Name, Soft> : never;
