import type { Beyond, From, Needs, NeedsOf, Pending, Scope } from "./facts.ts";
import type { Twice } from "./links.ts";
import type { Source } from "./source.ts";
import type { Statement } from "./statement.ts";
import type { WriteTypes } from "./table.ts";
import type { Condition, FactsOf } from "./typed.ts";
import type { AssignedFacts, Assignments, Changes, OnlyColumns, Unchecked } from "./write.ts";

/** What a part of a MERGE leaves unmet, given the tables that it can see. */
type Unmet<F, In> = Beyond<Pending<F, In, "MERGE">> | Unchecked<F>;

type Next<W extends WriteTypes, Own, Used, Soft, F, In> = Merge<W, Own, Used | Unmet<F, In>, Soft | NeedsOf<F>>;

export interface MergeInto<W extends WriteTypes> {
  /** The rows to merge, and the condition on which one of them matches a row of the table. */
  using<F, Settles, C extends Condition>(
    source: Source<string, F, Settles>,
    on: C,
  ): MergeActions<
    W,
    Settles,
    | Unmet<F, never>
    | Unmet<FactsOf<C>, Scope<W["name"]> | Settles>
    | (From<W["name"]> extends Settles ? Twice<Settles, W["name"]> : never),
    NeedsOf<F | FactsOf<C>> | Needs<"merge">
  >;
}

/** Each row of the source gets the first action whose condition it meets. */
export interface MergeActions<W extends WriteTypes, Own, Used, Soft> {
  whenMatched<C extends Condition | undefined = undefined>(condition?: C): WhenMatched<W, Own, Used, Soft, FactsOf<C>>;
  /** There is no row of the table then, so only the source's columns can be used. */
  whenNotMatched<C extends Condition | undefined = undefined>(
    condition?: C,
  ): WhenNotMatched<W, Own, Used, Soft, FactsOf<C>>;
}

export interface WhenMatched<W extends WriteTypes, Own, Used, Soft, F> {
  update<V extends Changes<W>>(
    values: OnlyColumns<W, V, V>,
  ): Next<W, Own, Used, Soft, F | AssignedFacts<W, V>, Scope<W["name"]> | Own>;
  delete(): Next<W, Own, Used, Soft, F, Scope<W["name"]> | Own>;
}

export interface WhenNotMatched<W extends WriteTypes, Own, Used, Soft, F> {
  insert<V extends Assignments<W["insert"]>>(
    values: OnlyColumns<W, V, V>,
  ): Next<W, Own, Used, Soft, F | AssignedFacts<W, V>, Own>;
}

/** A MERGE that has at least one action. `Own` is what its source settles. */
export interface Merge<W extends WriteTypes, Own, Used, Soft>
  extends Statement<never, unknown, Scope<W["name"]> | Own, Used, Soft | "rowless">, MergeActions<W, Own, Used, Soft> {}
