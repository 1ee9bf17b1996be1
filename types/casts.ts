import type { Problem } from "./facts.ts";
import type { KindName, NumberKind } from "./kinds.ts";

type Countable = NumberKind | "boolean";
type Temporal = "date" | "time" | "timestamp";

/** The kinds, besides JSON, that each has no meaning as: a database refuses the cast, or they give unlike answers. */
interface NoCast extends Record<Countable, Temporal | "uuid"> {
  date: Countable | "time" | "uuid";
  time: Countable | "date" | "timestamp" | "uuid";
  timestamp: Countable | "uuid";
  uuid: Countable | Temporal;
}

type Refusal<From extends string, To extends string> = From extends keyof NoCast
  ? To extends NoCast[From] | "json"
    ? Problem<`cast() cannot turn ${From} into ${To}: databases refuse that or disagree`>
    : never
  : never;

export type CastProblem<From, To> = Refusal<KindName<From>, KindName<To>>;
