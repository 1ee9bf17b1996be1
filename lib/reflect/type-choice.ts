import type { ColumnType } from "../../types/column-def.ts";
import * as columnTypes from "../schema/column-types.ts";

/** A call of a column type's function, which reflection uses as it is and `pull` writes as code. */
export interface TypeChoice {
  /** The entry point that exports the function. */
  readonly module: string;
  readonly name: string;
  /** JSON values and other choices. */
  readonly args: readonly unknown[];
  readonly definition: ColumnType<unknown, unknown>;
  /** The call declares a type of this name and returns the function that makes its columns, as `enumType` does. */
  readonly declares?: string;
}

export function isChoice(value: unknown): value is TypeChoice {
  return typeof value === "object" && value !== null && "definition" in value;
}

type Choosers<Functions> = { readonly [Name in keyof Functions]: (...args: unknown[]) => TypeChoice };

/** For each function that `module` exports under that name, one that records its call. */
export function choosers<Functions extends object>(module: string, functions: Functions): Choosers<Functions> {
  const entries = Object.entries(functions).map(([name, make]: [string, (...args: unknown[]) => unknown]) => {
    const choose = (...args: unknown[]): unknown => {
      const made = make(...args.map((arg) => (isChoice(arg) ? arg.definition : arg)));
      if (typeof made !== "function") return { module, name, args, definition: made };
      return { module, name, args, definition: (made as () => unknown)(), declares: args[0] };
    };
    return [name, choose];
  });
  return Object.fromEntries(entries) as Choosers<Functions>;
}

/** The types that `aludel` itself exports: `core.decimal(10, 2)`. */
export const core = choosers("aludel", columnTypes);
