import { forFamily, named, spelledCall, type ByFamily, type CallSpelling } from "../lib/compiler/own-spelling.ts";
import type { ExprNode } from "../lib/schema/nodes.ts";
import { DOUBLE, INTEGER } from "../lib/schema/sql-type.ts";
import { wrap } from "../lib/sql/expression.ts";
import { operand, operation } from "../lib/sql/operand.ts";
import type { Call, NumberArgument } from "../types/calls.ts";

function double(argument: unknown, subject: string): ExprNode {
  const node = operand(argument, DOUBLE, "typed", `${subject}()`);
  return node.type.name === "double" ? node : operation("cast", [node], DOUBLE);
}

/** Outside its domain, one database would raise an error and another answer null. */
function within(name: string, argument: unknown, domain: string, spelled: ByFamily<string> = {}): never {
  const standard: CallSpelling = ([x], compiler) =>
    `CASE WHEN ${x} ${domain} THEN ${compiler.otherNames[name] ?? forFamily({ standard: name, ...spelled }, compiler)}(${x}) END`;
  return wrap(spelledCall(name, [double(argument, name)], DOUBLE, { standard }, { isNullable: true }));
}

/** Null for a negative number. */
export function sqrt<A extends NumberArgument>(number: A): Call<number | null, "double", A, number> {
  return within("sqrt", number, ">= 0");
}

/** The natural logarithm; null unless the number is above zero. */
export function ln<A extends NumberArgument>(number: A): Call<number | null, "double", A, number> {
  return within("ln", number, "> 0", { mssql: "log" });
}

/** Null unless the number is above zero. */
export function log10<A extends NumberArgument>(number: A): Call<number | null, "double", A, number> {
  return within("log10", number, "> 0");
}

export function exp<A extends NumberArgument>(number: A): Call<number, "double", A, number> {
  return wrap(spelledCall("exp", [double(number, "exp")], DOUBLE, { standard: named("exp") }));
}

/** Null where there is no real answer: for a negative base to a fraction, and for zero to a negative power. */
export function power<A extends NumberArgument, B extends NumberArgument>(
  base: A,
  exponent: B,
): Call<number | null, "double", A | B, number> {
  const standard: CallSpelling = ([x, y], { otherNames }) =>
    `CASE WHEN ${x} > 0 OR (${x} = 0 AND ${y} >= 0) OR (${x} < 0 AND ${y} = floor(${y})) THEN ${otherNames.power ?? "power"}(${x}, ${y}) END`;
  return wrap(
    spelledCall(
      "power",
      [double(base, "power"), double(exponent, "power")],
      DOUBLE,
      { standard },
      { isNullable: true },
    ),
  );
}

/** -1, 0 or 1. */
export function sign<A extends NumberArgument>(number: A): Call<number, "integer", A, number> {
  const standard: CallSpelling = ([x]) => `CASE WHEN ${x} > 0 THEN 1 WHEN ${x} < 0 THEN -1 WHEN ${x} = 0 THEN 0 END`;
  return wrap(spelledCall("sign", [operand(number, DOUBLE, "typed", "sign()")], INTEGER, { standard }));
}
