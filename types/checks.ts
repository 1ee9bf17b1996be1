import type { ColumnFact, From, Needs, NeedsLink, NeedsOf, Outside, Param, Problem, Remark } from "./facts.ts";
import type { Capabilities, Features } from "./features.ts";
import type { GroupingProblems } from "./grouping.ts";
import type { LockProblems } from "./locks.ts";
import type { Statement } from "./statement.ts";

/** What a subquery hands to the statement around it. The tables that it uses and does not name are its correlation. */
export type Escaping<In, Used, Soft> = Reached<Used, In> | SoftProblems<In, Soft>;

type SoftProblems<In, Soft> = Soft | ColumnFact extends ColumnFact
  ? never
  : NeedsOf<Soft> | GroupingProblems<In, Soft> | LockProblems<In, Soft>;

type Reached<F, In> = F extends In | Remark<string> ? never : F extends Outside<infer Table> ? From<Table> : F;

type Has<D> = D extends Capabilities<string, infer Feature> ? Feature : never;

type Explain<F, In, D extends Capabilities> = F extends In
  ? never
  : F extends From<infer Table>
    ? string extends Table
      ? never
      : `table '${Table}' is not in FROM; add it with from() or join()`
    : F extends Outside<infer Table>
      ? string extends Table
        ? never
        : From<Table> extends In
          ? `table '${Table}' is not visible where it is used; join it earlier, or use lateral() for a subquery`
          : `table '${Table}' is not in FROM; add it with from() or join()`
      : F extends Problem<infer Sentence>
        ? Sentence
        : F extends Needs<infer Feature extends keyof Features>
          ? Feature extends Has<D>
            ? never
            : `${D["name"]} has no ${Features[Feature]}`
          : F extends NeedsLink<infer Table>
            ? `no foreign key links '${Table}' with the tables before it; give the join a condition`
            : never;

/** A sentence for each reason why the statement cannot run on dialect `D`. */
export type Problems<In, Used, Soft, D extends Capabilities> = Used | SoftProblems<In, Soft> extends In
  ? never
  : Explain<Used | SoftProblems<In, Soft>, In, D>;

/** Facts inferred from `a ? first : second` are a mixture, so a problem in them is confirmed in each by itself. */
export type ProblemsOf<Q, In, Used, Soft, D extends Capabilities> = [Problems<In, Used, Soft, D>] extends [never]
  ? never
  : Q extends Statement<unknown, unknown, infer OwnIn, infer OwnUsed, infer OwnSoft>
    ? Problems<OwnIn, OwnUsed, OwnSoft, D>
    : never;

/** A union is printed by the name of its alias, if it has one. Taking it apart and together again loses the name. */
type Apart<Sentence> = Sentence extends unknown ? [Sentence] : never;

/** `Q` if there are no sentences, so that the compiler prints them as the type that it expected. */
export type Unless<Sentences, Q> = [Sentences] extends [never] ? Q : Apart<Sentences>[0];

/**
 * `Unless`, for a statement whose facts are inferred from it. The branch that names them is never taken: it is
 * there for inference. `Q & Statement<...>` would do, but has every method of the statement compared with itself.
 */
export type Checked<Sentences, Q, In, Used, Soft> = [Sentences] extends [never]
  ? Q
  : [Sentences] extends [string]
    ? Apart<Sentences>[0]
    : Statement<unknown, unknown, In, Used, Soft>;

type ParamNames<F> = F extends string
  ? never
  : F extends Param<infer Name, never>
    ? string extends Name
      ? never
      : Name
    : never;

/** The parameters among the facts, as an object. A name used twice must satisfy both uses. */
export type Params<F> = {
  readonly [Name in ParamNames<F>]: [Extract<F, { name: Name }>] extends [Param<Name, infer Value>] ? Value : never;
} & {};

/** A sentence for each parameter that is not among the `Given` names. */
export type MissingParams<F, Given> = F | string extends string ? never : Missing<Exclude<ParamNames<F>, Given>>;

type Missing<Name> = Name extends string ? `parameter '${Name}' is missing; pass { params: { ${Name}: ... } }` : never;

/** The option that holds parameters. Their names are inferred, so that a missing one gets a sentence. */
export interface WithParams<F, Given extends PropertyKey> {
  readonly params?: Record<Given, unknown> & NoInfer<Partial<Params<F>> & Defined<F, Given>>;
}

type Defined<F, Given> = { readonly [Name in ParamNames<F> & Given]: NonNullable<unknown> | null };
