import type { MissingParams, Problems, Unless, WithParams } from "../../types/checks.ts";
import type { Statement } from "../../types/statement.ts";
import { UsageError } from "../errors.ts";
import type { CompilingDialect } from "./compiler.ts";
import { Planner } from "./planner.ts";

export interface CompiledStatement {
  readonly sql: string;
  /** The values as the driver takes them. */
  readonly params: unknown[];
}

/** The SQL and the values of a statement, without a connection. */
export function compile<In, Used, Soft, D extends CompilingDialect, Given extends PropertyKey = never>(
  statement: Unless<
    Problems<In, Used, Soft, D> | MissingParams<Used, Given>,
    Statement<unknown, unknown, In, Used, Soft>
  >,
  dialect: D,
  options?: WithParams<Used, Given>,
): CompiledStatement;
export function compile(
  statement: unknown,
  dialect: CompilingDialect,
  options?: { params?: unknown },
): CompiledStatement {
  const limits = { ...checkDialect(dialect, "compile()").limits, insertRows: Infinity, insertBytes: Infinity };
  const bound = new Planner({ ...dialect, limits }, 0).bind(statement, options?.params, "compile()");
  if (bound.length === 1) return { sql: bound[0]!.plan.sql, params: bound[0]!.params };
  throw new UsageError(`This INSERT takes ${bound.length} statements on ${dialect.name}; only an engine can run it`);
}

export function checkDialect<D extends CompilingDialect>(dialect: D, subject: string): D {
  if (typeof (dialect as Partial<CompilingDialect> | undefined)?.createCompiler === "function") return dialect;
  throw new UsageError(
    `${subject} takes a dialect, such as sqlite(path) from "aludel/sqlite" or dialectFor(url) from "aludel/url"`,
  );
}
