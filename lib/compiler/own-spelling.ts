// For functions that bring their own SQL for each database, so that a bundle has only those that it imports.

import type { Feature } from "../../types/features.ts";
import type { ColumnSettings } from "../schema/column-def.ts";
import { checkName } from "../schema/names.ts";
import type { CallNode, ColumnNode, ExprNode, FunctionNode } from "../schema/nodes.ts";
import { SqlType, UNKNOWN } from "../schema/sql-type.ts";
import { derivedColumn } from "../sql/query-columns.ts";
import { SourceObject } from "../sql/source.ts";
import { Compiler } from "./compiler.ts";
import type { Family } from "./expression-compiler.ts";

/** One thing for each database. MariaDB goes by `mysql`, and any that is not named by `standard`. */
export type ByFamily<T> = Partial<Record<Family | "standard", T>>;

export function forFamily<T>(choices: ByFamily<T>, { family }: Compiler): T {
  return choices[family] ?? (family === "mariadb" ? choices.mysql : undefined) ?? choices.standard!;
}

type Compiled = [string, string, string, ...string[]];

/** Writes a call from its compiled arguments. What it returns must be safe beside any operator. */
export type CallSpelling = (args: Compiled, compiler: Compiler) => string;

export interface CallOptions {
  readonly needs?: Feature;
  /** Whatever the SQL depends on besides the arguments' nodes. */
  readonly options?: CallNode["options"];
  /** It is null for some arguments that are not. */
  readonly isNullable?: boolean;
  /** The same in terms of other operations, for each database that has no spelling. */
  readonly otherwise?: ExprNode;
}

/** A call that is null if any argument is. No two functions may have the same name. */
export function spelledCall(
  name: string,
  args: readonly ExprNode[],
  type: SqlType,
  spellings: ByFamily<CallSpelling>,
  { needs, options, isNullable = false, otherwise }: CallOptions = {},
): CallNode {
  // A plan keeps this function's SQL for other values, so it takes every node from the call that it is given.
  function spell(compiler: Compiler, node: CallNode): string {
    const spelling = forFamily<CallSpelling | undefined>(spellings, compiler);
    if (spelling === undefined) return compiler.operand(node.args.at(-1)!);
    return spelling(
      node.args.slice(0, args.length).map((argument) => compiler.operand(argument)) as Compiled,
      compiler,
    );
  }
  // That is null only with the arguments, whatever it is made of.
  const all: readonly ExprNode[] =
    otherwise === undefined ? args : [...args, { kind: "retype", operand: otherwise, nulls: "never", type }];
  return { kind: "call", name, needs, args: all, options, nulls: isNullable ? undefined : "onFailure", spell, type };
}

/** A spelling that calls the database's function of that name. */
export function named(name: string): CallSpelling {
  return (args) => `${name}(${args.join(", ")})`;
}

/** Writes a source for FROM, with `AS` and its quoted name. */
export type SourceSpelling = (args: Compiled, name: string, compiler: Compiler) => string;

export interface FunctionSource extends Pick<CallOptions, "needs" | "options"> {
  readonly id: string;
  readonly args: readonly ExprNode[];
  /** By their keys. */
  readonly columns: Readonly<Record<string, ColumnSettings>>;
  readonly spellings: ByFamily<SourceSpelling>;
  /** What users see under `.c`, if that is not the columns themselves. */
  readonly present?: (columns: Record<string, ColumnNode>) => Record<string, ExprNode>;
}

/** A source of the rows that a function makes. */
export function functionSource(
  name: string,
  { id, args, columns, spellings, present, needs, options }: FunctionSource,
): never {
  checkName(name, `The name of ${id}()`);
  const own = Object.fromEntries(
    Object.entries(columns).map(([key, { name: sqlName = key, type, nullable = false }]) => [
      key,
      derivedColumn(name, { name: sqlName, label: `${name}.${key}`, type, nullable }),
    ]),
  );
  const spell = (compiler: Compiler, _: FunctionNode, alias: string, values: string[]): string =>
    forFamily(spellings, compiler)(values as Compiled, alias, compiler);
  const call: CallNode = { kind: "call", name: id, needs, args, options, spell, type: UNKNOWN };
  const shown = present?.(own) ?? own;
  return new SourceObject(
    { kind: "function", name, call, columns: Object.values(own) },
    Object.keys(shown),
    Object.values(shown),
  ) as never;
}
