import type { Checked, MissingParams, Params, Problems, ProblemsOf, Unless, WithParams } from "./checks.ts";
import type { ColumnFact, Fact, Needs } from "./facts.ts";
import type { Capabilities } from "./features.ts";
import type { ColumnMismatch } from "./row.ts";
import type { RowOf, Statement } from "./statement.ts";
import type { Inserted } from "./write.ts";

export interface ExecuteOptions {
  /** Cancels the statement, on the server too. The call rejects with the signal's reason. */
  readonly signal?: AbortSignal | undefined;
  /** Cancels the statement after this many milliseconds. The call rejects with a `TimeoutError`. */
  readonly timeout?: number | undefined;
}

export interface Result<R = unknown, Key = unknown> {
  readonly rows: R[];
  /** The rows that a write matched, or that a query returned. */
  readonly rowCount: number;
  /** The key of the row, after an INSERT of a single row. */
  readonly insertedPrimaryKey: Key | undefined;
}

export interface PageOptions {
  /** The most rows on a page. */
  readonly size: number;
  /** Which page, counting from 1. The first by default. */
  readonly page?: number | undefined;
}

export interface Page<R> {
  readonly rows: R[];
  /** The rows of all pages together. */
  readonly total: number;
}

/** Rows that arrive as they are read. Leaving the loop early closes the cursor. */
export interface RowStream<R> extends AsyncIterable<R, void, undefined> {
  /** The same rows in arrays of `size`; the last may be shorter. */
  partitions(size: number): AsyncIterable<R[], void, undefined>;
}

type Rowless<Soft> = Soft extends "rowless"
  ? "this statement returns no rows; add returning(), or use execute()"
  : never;

type Unpageable<Soft> = Soft extends "rowless" | "write" ? "page() takes a query, not a write" : never;

type Unexplainable<Soft, D extends Capabilities, Analyze> =
  | Problems<never, Needs<true extends Analyze ? "explainAnalyze" : "explain">, never, D>
  | (true extends Analyze
      ? Soft extends "rowless" | "write"
        ? "analyzing a write would carry it out; leave analyze off"
        : never
      : never);

type KeyInserted<Q> = Q extends Inserted<infer Key> ? Key : undefined;

/** The ways of presenting rows of type `R`. */
interface Presented<R> {
  all: Promise<R[]>;
  one: Promise<R>;
  optional: Promise<R | null>;
  stream: RowStream<R>;
}

// The dialect is inferred from `this` so that the methods do not depend on it: any executor is then an `Executor`.
interface On<D> {
  readonly dialect: D;
}

/** Most queries use nothing but columns of their own tables, which takes two comparisons to see. */
type Readable<Q, In, Used, Soft, D extends Capabilities, Given> = (
  Used | In extends In ? Soft : unknown
) extends ColumnFact
  ? Q
  : Checked<ProblemsOf<Q, In, Used, Soft, D> | MissingParams<Used, Given> | Rowless<Soft>, Q, In, Used, Soft>;

type Read<As extends keyof Presented<unknown>> = <
  Q extends Statement,
  In,
  Used,
  Soft,
  D extends Capabilities,
  Given extends PropertyKey = never,
>(
  this: On<D>,
  statement: Readable<Q, In, Used, Soft, D, Given>,
  options?: ExecuteOptions & WithParams<Used, Given>,
) => Presented<RowOf<Q>>[As];

type ReadColumn<As extends keyof Presented<unknown>> = <
  R,
  S,
  In,
  Used,
  Soft,
  D extends Capabilities,
  Given extends PropertyKey = never,
>(
  this: On<D>,
  statement: Unless<
    Problems<In, Used, Soft, D> | MissingParams<Used, Given> | Rowless<Soft> | ColumnMismatch<S>,
    Statement<R, S, In, Used, Soft>
  >,
  options?: ExecuteOptions & WithParams<Used, Given>,
) => Presented<R[keyof R]>[As];

/** Runs statements: an engine, a connection, a transaction or an ORM session. */
export interface Executor<D extends Capabilities = Capabilities> extends On<D> {
  /** Every row. */
  readonly all: Read<"all">;
  /** The only row. Rejects if there is none or more than one. */
  readonly one: Read<"one">;
  /** The only row, or null. Rejects if there is more than one. */
  readonly oneOrNone: Read<"optional">;
  /** The first row, or null. A SELECT is given `LIMIT 1`. */
  readonly first: Read<"optional">;
  /** The only column of the only row. */
  readonly scalar: ReadColumn<"one">;
  /** The only column of every row. */
  readonly scalars: ReadColumn<"all">;
  /** The rows through a cursor, so that they need not fit in memory together. */
  readonly stream: Read<"stream">;
  /** One page of a query's rows, and how many it has in all. */
  page<Q extends Statement, In, Used, Soft, Dialect extends Capabilities, Given extends PropertyKey = never>(
    this: On<Dialect>,
    query: Checked<
      ProblemsOf<Q, In, Used, Soft, Dialect> | MissingParams<Used, Given> | Unpageable<Soft>,
      Q,
      In,
      Used,
      Soft
    >,
    options: PageOptions & ExecuteOptions & WithParams<Used, Given>,
  ): Promise<Page<RowOf<Q>>>;

  /** How the database would run the statement, in its own words. With `analyze`, it runs the query and adds what that took. */
  explain<
    Q extends Statement,
    In,
    Used,
    Soft,
    Dialect extends Capabilities,
    Given extends PropertyKey = never,
    Analyze extends boolean = false,
  >(
    this: On<Dialect>,
    statement: Checked<
      ProblemsOf<Q, In, Used, Soft, Dialect> | MissingParams<Used, Given> | Unexplainable<Soft, Dialect, Analyze>,
      Q,
      In,
      Used,
      Soft
    >,
    options?: ExecuteOptions & WithParams<Used, Given> & { readonly analyze?: Analyze | undefined },
  ): Promise<string>;

  /** Runs any statement. */
  execute<Q extends Statement, In, Used, Soft, Dialect extends Capabilities, Given extends PropertyKey = never>(
    this: On<Dialect>,
    statement: Checked<ProblemsOf<Q, In, Used, Soft, Dialect> | MissingParams<Used, Given>, Q, In, Used, Soft>,
    options?: ExecuteOptions & WithParams<Used, Given>,
  ): Promise<Result<RowOf<Q>, KeyInserted<Q>>>;
  /** Runs a statement once for each set of parameters: all of them, or none. */
  executeMany<Q extends Statement, In, Used, Soft, Dialect extends Capabilities>(
    this: On<Dialect>,
    statement: Checked<ProblemsOf<Q, In, Used, Soft, Dialect>, Q, In, Used, Soft>,
    options: ExecuteOptions & { readonly params: readonly Params<Used>[] },
  ): Promise<Result<RowOf<Q>, undefined>>;
}

type BatchProblems<Q, D extends Capabilities, Given> =
  Q extends Statement<unknown, unknown, infer In, infer Used, infer Soft>
    ? Problems<In, Used, Soft, D> | MissingParams<Used, Given>
    : never;

type UsedBy<Q> = Q extends Statement<unknown, unknown, never, infer Used> ? Used : never;

/** SQL text that has not been given `rows()` may return none, and so counts as a write. */
type BatchResult<Q> =
  Q extends Statement<infer R, infer S, never, Fact, infer Soft>
    ? unknown extends S
      ? Result<R, KeyInserted<Q>>
      : "rowless" extends Soft
        ? Result<R, KeyInserted<Q>>
        : R[]
    : never;

/** The type of `batch()`. */
export type Batch = <const Qs extends readonly Statement[], D extends Capabilities, Given extends PropertyKey = never>(
  this: On<D>,
  statements: { [K in keyof Qs]: Unless<BatchProblems<Qs[K], D, Given>, Qs[K]> },
  options?: ExecuteOptions & WithParams<UsedBy<Qs[number]>, Given>,
) => Promise<{ -readonly [K in keyof Qs]: BatchResult<Qs[K]> }>;
