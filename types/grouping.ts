import type { AnyFrom, AnyNeed, Bare, From, Problem } from "./facts.ts";
import type { column, Plain } from "./source.ts";
import type { FactsOf } from "./typed.ts";

/** The column itself is in GROUP BY. */
type Grouped<Column extends string> = `grouped:${Column}`;
/** An expression over the column is in GROUP BY. Whether the selected expression is the same one shows at run time. */
type GroupedWithin<Column extends string> = `within:${Column}`;

/** Grouping by all of these columns fixes every other column of the table. */
export interface KeyOf<Table extends string, Key> {
  readonly table: Table;
  readonly key: Key;
}

export declare const groupingKeys: unique symbol;

/** What `rollup()`, `cube()` and `groupingSets()` give. Each of the `Keys` is null in some rows. */
export interface GroupingSets<out Keys = unknown> {
  readonly [groupingKeys]: Keys;
}

/** What GROUP BY adds to a statement's soft facts. */
export type GroupFacts<E> =
  | "grouped"
  | (E extends GroupingSets<infer Keys>
      ? "rolledUp" | Exclude<GroupFacts<Keys>, object>
      : E extends {
            readonly [column]: { table: infer T extends string; key: infer K extends string; primaryKey: infer P };
          }
        ? Grouped<`${T}.${K}`> | (K extends P ? KeyOf<T, Grouped<`${T}.${P & string}`>> : never)
        : Within<FactsOf<E>>);

/** An annotated expression may be any column. */
type Within<F> = string extends F ? Grouped<string> : F extends Bare<infer Column> ? GroupedWithin<Column> : never;

type OutputFact = Bare<string> | Plain<string> | AnyNeed | "aggregate" | "window";

/** What a clause that runs after grouping (the selection, HAVING, ORDER BY) adds to a statement's soft facts. */
export type OutputFacts<F> = F | string extends string
  ? AnyFrom extends F
    ? Extract<F, OutputFact>
    : F & OutputFact
  : Extract<F, OutputFact>;

type Determined<Each, Soft> =
  Each extends KeyOf<infer Table, infer Key> ? ([Key] extends [Soft] ? `${Table}.${string}` : never) : never;

type Uncovered<Each, Soft> =
  Each extends Plain<infer Column>
    ? Grouped<Column> extends Soft
      ? never
      : Column
    : Each extends Bare<infer Column>
      ? Grouped<Column> extends Soft
        ? never
        : GroupedWithin<Column> extends Soft
          ? never
          : Column
      : never;

/** A correlated column of an enclosing query is a constant here. */
type OwnColumns<In> = In extends From<infer Table> ? `${Table}.${string}` : never;

type Sentence<Column> = Column extends string ? Problem<`${Column} must be in GROUP BY or inside an aggregate`> : never;

export type GroupingProblems<In, Soft> = [Soft & ("grouped" | "aggregate" | "having")] extends [never]
  ? never
  : Sentence<Exclude<Extract<Uncovered<Soft, Soft>, OwnColumns<In>>, Determined<Soft, Soft>>>;
