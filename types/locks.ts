import type { Needs, NullWith, Problem } from "./facts.ts";
import type { Source } from "./source.ts";

export interface LockOptions {
  /** What to do about a row that another transaction has locked, instead of waiting for it. */
  readonly ifLocked?: "fail" | "skip";
  /** Locks rows of these tables only. */
  readonly of?: readonly Source[];
}

/** The rows of the table are locked; with "*", those of every table. */
type Locked<Table extends string> = `locked:${Table}`;

type LockedOnly<T> = T extends Source<infer Name> ? (string extends Name ? never : Locked<Name>) : never;

/** What a row lock adds to a statement's soft facts. */
export type LockFacts<O> =
  | "locked"
  | Needs<"rowLocks">
  | (O extends { of: readonly (infer Each)[] }
      ? Needs<"lockOf"> | LockedOnly<Each>
      : "of" extends keyof O
        ? never
        : Locked<"*">);

/** The soft facts of a query whose rows are not those of its tables. */
export type Computed =
  "aggregate" | "grouped" | "having" | "distinct" | "window" | "combined" | "distinctOn" | NullWith<string>;

type Refusals<Fact, Soft> = Fact extends `${infer Role extends "null" | "computed"}:${infer Table}`
  ? [Extract<Soft, Locked<Table | "*">>] extends [never]
    ? never
    : Needs<Role extends "null" ? "lockOptional" : "lockComputed">
  : Fact extends "window"
    ? Needs<"lockComputed">
    : Fact extends "aggregate" | "grouped" | "having" | "distinct" | "distinctOn"
      ? Problem<"a grouped or distinct query has no rows of a table to lock">
      : never;

/** What a lock asks of the database, given the rest of its query. */
export type LockProblems<In, Soft> = unknown extends Soft
  ? never
  : "locked" extends Soft
    ? Refusals<Soft | Extract<In, `computed:${string}`>, Soft>
    : never;
