import type { ExecuteOptions, Page, PageOptions, Result, RowStream } from "../../types/executor.ts";
import { NoRowsError, TooManyRowsError, UsageError } from "../errors.ts";
import type { SelectNode, StatementNode } from "../schema/nodes.ts";
import { findStatement, statementOf } from "../sql/brands.ts";
import { countOf, onePage, pageable } from "../sql/paging.ts";
import { projectionOf } from "../sql/query-columns.ts";
import { rowCount } from "../sql/select.ts";
import { selectFrom } from "../sql/set-operations.ts";
import { StatementBuilder } from "../sql/statement.ts";
import { Cancellation } from "./cancellation.ts";
import type { Dialect } from "./dialect.ts";
import type { MaybePromise } from "./driver.ts";
import { explanationOf, planText, type PlanRow } from "./explain.ts";
import type { Caller } from "./link.ts";

export interface RunOptions extends ExecuteOptions {
  readonly params?: unknown;
  /** Handed to the readers of the rows; the ORM passes its session. */
  readonly context?: unknown;
  /** The session that runs the statement. */
  readonly caller?: Caller | undefined;
  /** The `signal` and `timeout` of a larger call that this one is part of. */
  readonly cancellation?: Cancellation | undefined;
}

/** How many rows a stream reads at a time when it is not told. */
export const STREAM_BATCH = 500;

const ONE = rowCount(1, "limit");
const firstRowQueries = new WeakMap<object, StatementBuilder>();

/** The statement with `LIMIT 1`, if it is a query that has no limit. */
function firstRowOnly(statement: unknown): unknown {
  const node = findStatement(statement);
  if (node?.kind !== "compound" && (node?.kind !== "select" || node.limit !== undefined)) return statement;
  let limited = firstRowQueries.get(node);
  if (limited === undefined) {
    limited = new StatementBuilder({ ...(node.kind === "select" ? node : selectFrom(node, "combined")), limit: ONE });
    firstRowQueries.set(node, limited);
  }
  return limited;
}

function checkReturnsRows(statement: unknown, subject: string): void {
  const node = statementOf(statement, subject);
  if (node.kind === "select" || node.kind === "text" || projectionOf(node) !== undefined) return;
  throw new UsageError(
    `This ${node.kind.toUpperCase()} returns no rows for ${subject}; add returning(), or use execute()`,
  );
}

function checkOneColumn(count: number | undefined, subject: string): void {
  if (count === undefined || count === 1) return;
  throw new UsageError(`The query of ${subject} must select exactly one column, not ${count}`);
}

function atMostOne(rows: unknown[], subject: string): unknown {
  if (rows.length > 1) throw new TooManyRowsError(`${subject} expected one row, but there were ${rows.length}`);
  return rows.length === 0 ? null : rows[0];
}

function exactlyOne(rows: unknown[], subject: string): unknown {
  if (rows.length === 0) throw new NoRowsError(`${subject} expected one row, but there was none`);
  return atMostOne(rows, subject);
}

/** The ways of taking a statement's result, for anything that can run one. `Executor` in types/ gives their types. */
export abstract class BaseExecutor {
  abstract readonly dialect: Dialect;

  /** Runs a statement once or, given sets of parameters, once for each. May throw, and may answer synchronously. */
  abstract run(statement: unknown, options: RunOptions | undefined, many?: readonly unknown[]): MaybePromise<Result>;

  /** The rows of a statement, in arrays of `size`. */
  abstract batches(statement: unknown, options: RunOptions | undefined, size: number): AsyncGenerator<unknown[]>;

  async execute(statement: unknown, options?: RunOptions): Promise<Result> {
    const result = this.run(statement, options);
    return result instanceof Promise ? await result : result;
  }

  async executeMany(statement: unknown, options: RunOptions): Promise<Result> {
    const sets = (options as RunOptions | undefined)?.params;
    if (!Array.isArray(sets)) throw new UsageError("executeMany() takes its sets of parameters as { params: [...] }");
    return { ...(await this.run(statement, options, sets)), insertedPrimaryKey: undefined };
  }

  async all(statement: unknown, options?: RunOptions): Promise<unknown[]> {
    checkReturnsRows(statement, "all()");
    const result = this.run(statement, options);
    return (result instanceof Promise ? await result : result).rows;
  }

  async one(statement: unknown, options?: RunOptions): Promise<unknown> {
    checkReturnsRows(statement, "one()");
    const result = this.run(statement, options);
    return exactlyOne((result instanceof Promise ? await result : result).rows, "one()");
  }

  async oneOrNone(statement: unknown, options?: RunOptions): Promise<unknown> {
    checkReturnsRows(statement, "oneOrNone()");
    const result = this.run(statement, options);
    return atMostOne((result instanceof Promise ? await result : result).rows, "oneOrNone()");
  }

  async first(statement: unknown, options?: RunOptions): Promise<unknown> {
    checkReturnsRows(statement, "first()");
    const result = this.run(firstRowOnly(statement), options);
    return (result instanceof Promise ? await result : result).rows[0] ?? null;
  }

  async scalar(statement: unknown, options?: RunOptions): Promise<unknown> {
    return exactlyOne(await this.#column(statement, options, "scalar()"), "scalar()");
  }

  async scalars(statement: unknown, options?: RunOptions): Promise<unknown[]> {
    return await this.#column(statement, options, "scalars()");
  }

  async #column(statement: unknown, options: RunOptions | undefined, subject: string): Promise<unknown[]> {
    checkReturnsRows(statement, subject);
    checkOneColumn(projectionOf(statementOf(statement, subject))?.shape.keys.length, subject);
    const rows = (await this.run(statement, options)).rows as Record<string, unknown>[];
    if (rows.length === 0) return rows;
    const keys = Object.keys(rows[0]!);
    checkOneColumn(keys.length, subject);
    return rows.map((row) => row[keys[0]!]);
  }

  async page(statement: unknown, given: RunOptions & PageOptions): Promise<Page<unknown>> {
    const { size, page = 1, ...rest } = given ?? {};
    const all = pageable(statementOf(statement, "page()"));
    const [query, before] = onePage(all, size, page);
    const options = { ...rest, cancellation: Cancellation.of(rest) };
    const rows = await this.all(new StatementBuilder(query), options);
    // A page that is not full is the last, unless it is past the end.
    if (rows.length < size && (rows.length > 0 || before === 0)) return { rows, total: before + rows.length };
    const total = (await this.scalar(new StatementBuilder(countOf(this.pagedRows(all))), options)) as number;
    // Another transaction may have deleted rows between the two statements.
    return { rows, total: rows.length > 0 ? Math.max(total, before + rows.length) : total };
  }

  async explain(statement: unknown, given?: RunOptions & { readonly analyze?: boolean }): Promise<string> {
    const { analyze = false, ...options } = given ?? {};
    const explained = explanationOf(this.sentFor(statementOf(statement, "explain()")), analyze);
    return planText((await this.run(explained, options)).rows as PlanRow[]);
  }

  /** The first statement that running this one sends. */
  protected sentFor(statement: StatementNode): StatementNode {
    return statement;
  }

  /** A query with as many rows as this one gives its caller. */
  protected pagedRows(query: SelectNode): SelectNode {
    return query;
  }

  stream(statement: unknown, options?: RunOptions): RowStream<unknown> {
    checkReturnsRows(statement, "stream()");
    const partitions = (size: number): AsyncGenerator<unknown[]> => {
      if (Number.isSafeInteger(size) && size > 0) return this.batches(statement, options, size);
      throw new UsageError("partitions() takes a whole number of 1 or more");
    };
    return {
      partitions,
      async *[Symbol.asyncIterator](): AsyncGenerator<unknown> {
        for await (const rows of partitions(STREAM_BATCH)) for (const row of rows) yield row;
      },
    };
  }
}
