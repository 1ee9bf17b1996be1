import type { ColumnType } from "../../types/column-def.ts";
import type { SqlAggregateCall, SqlCall } from "../../types/custom-operators.ts";
import type { Feature } from "../../types/features.ts";
import { UsageError } from "../errors.ts";
import { declaredNulls, settingsOf } from "../schema/column-def.ts";
import type { ExprNode } from "../schema/nodes.ts";
import { SqlType } from "../schema/sql-type.ts";
import { aggregate } from "./aggregates.ts";
import { wrap } from "./expression.ts";
import { operand } from "./operand.ts";

export interface FunctionSpec<Args, Returns> {
  readonly args: Args;
  /** Add `.nullable()` if the result can be null even though no argument is. */
  readonly returns: Returns;
}

/** Built-in functions cannot be called by a quoted name everywhere, so the name is checked instead of quoted. */
export function checkFunctionName(name: string): void {
  if (typeof name === "string" && /^[\p{L}_][\p{L}\d_]*(\.[\p{L}_][\p{L}\d_]*)*$/u.test(name)) return;
  throw new UsageError(`${JSON.stringify(name)} is not a plain function name; call it with sql and sql.identifier()`);
}

/** The arguments of a declared function, as nodes of their declared types. */
export function argumentsOf(name: string, types: readonly SqlType[], values: readonly unknown[]): ExprNode[] {
  if (values.length === types.length) return types.map((type, i) => operand(values[i], type, "typed", `${name}()`));
  throw new UsageError(`${name}() takes ${types.length} argument(s), got ${values.length}`);
}

/** Declares a function of the database, so that calls to it are checked and its result is decoded. */
export function sqlFunction<const Args extends readonly ColumnType[], Returns extends ColumnType>(
  name: string,
  spec: FunctionSpec<Args, Returns> & { readonly aggregate?: false },
): SqlCall<Args, Returns>;
export function sqlFunction<const Args extends readonly ColumnType[], Returns extends ColumnType>(
  name: string,
  spec: FunctionSpec<Args, Returns> & { readonly aggregate: true },
): SqlAggregateCall<Args, Returns>;
/** @internal A dialect's own function, which other databases refuse by its feature. */
export function sqlFunction(
  name: string,
  spec: FunctionSpec<readonly ColumnType[], ColumnType> & { readonly needs: Feature },
): unknown;
export function sqlFunction(
  name: string,
  spec: FunctionSpec<readonly ColumnType[], ColumnType> & { readonly aggregate?: boolean; readonly needs?: Feature },
): unknown {
  checkFunctionName(name);
  const types = spec.args.map((type) => settingsOf(type, `Each argument type of ${name}()`).type);
  const returns = settingsOf(spec.returns, `The result type of ${name}()`);
  const { type } = returns;
  return (...values: unknown[]): unknown => {
    const args = argumentsOf(name, types, values);
    return spec.aggregate === true
      ? aggregate(name, args, type)
      : wrap({ kind: "call", name, needs: spec.needs, args, nulls: declaredNulls(returns), type });
  };
}
