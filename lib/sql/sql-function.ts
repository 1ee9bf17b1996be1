import type { ColumnType } from "../../types/column-def.ts";
import type { SqlAggregateCall, SqlCall } from "../../types/custom-operators.ts";
import type { Feature } from "../../types/features.ts";
import { UsageError } from "../errors.ts";
import { settingsOf } from "../schema/column-def.ts";
import { aggregate } from "./aggregates.ts";
import { wrap } from "./expression.ts";
import { operand } from "./operand.ts";

export interface FunctionSpec<Args, Returns> {
  readonly args: Args;
  /** Add `.nullable()` if the result can be null even though no argument is. */
  readonly returns: Returns;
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
  // Built-in functions cannot be called by a quoted name everywhere, so the name is checked instead of quoted.
  if (typeof name !== "string" || !/^[\p{L}_][\p{L}\d_]*(\.[\p{L}_][\p{L}\d_]*)*$/u.test(name)) {
    throw new UsageError(`${JSON.stringify(name)} is not a plain function name; call it with sql and sql.identifier()`);
  }
  const types = spec.args.map((type) => settingsOf(type, `Each argument type of ${name}()`).type);
  const { type } = settingsOf(spec.returns, `The result type of ${name}()`);
  return (...values: unknown[]): unknown => {
    if (values.length !== types.length) {
      throw new UsageError(`${name}() takes ${types.length} argument(s), got ${values.length}`);
    }
    const args = types.map((argumentType, i) => operand(values[i], argumentType, "typed", `${name}()`));
    return spec.aggregate === true
      ? aggregate(name, args, type)
      : wrap({ kind: "call", name, needs: spec.needs, args, type });
  };
}
