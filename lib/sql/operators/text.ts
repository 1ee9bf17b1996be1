import { UsageError, ValueError } from "../../errors.ts";
import type { ExprNode } from "../../schema/nodes.ts";
import { BOOLEAN, INTEGER, TEXT, type NodeOperator } from "../../schema/sql-type.ts";
import { operand, operation } from "../operand.ts";

function text(argument: unknown, method: string): ExprNode {
  return operand(argument, TEXT, "typed", `${method}()`);
}

function like(name: "like" | "ilike"): NodeOperator {
  return (self, argument) => {
    const pattern = text(argument, name);
    if (pattern.kind === "value" && (pattern.value as string).replace(/\\./gs, "").endsWith("\\")) {
      throw new ValueError(`The pattern of ${name}() ends with a backslash that escapes nothing`);
    }
    return operation(name, [self, pattern], BOOLEAN);
  };
}

function search(method: string, before: string, after: string): NodeOperator {
  return (self, argument, options) => {
    const needle = text(argument, method);
    const pattern: ExprNode =
      needle.kind === "value"
        ? { ...needle, value: before + (needle.value as string).replace(/[\\%_[]/g, "\\$&") + after }
        : operation("escapeLike", [needle], TEXT, [before, after]);
    const ignoreCase = (options as { ignoreCase?: boolean } | undefined)?.ignoreCase === true;
    return operation(ignoreCase ? "ilike" : "like", [self, pattern], BOOLEAN);
  };
}

/** Databases disagree on what a position before the start or a negative length means, so neither reaches them. */
export function atLeast(argument: unknown, least: 0 | 1, subject = "substring()"): ExprNode {
  if (typeof argument === "number" && argument < least) {
    const start = subject === "substring()" ? "a start of 1 or more and " : "";
    throw new UsageError(`${subject} takes ${start}a length of 0 or more`);
  }
  const node = operand(argument, INTEGER, "typed", subject);
  if (typeof argument === "number") return node;
  const limit = operand(least, INTEGER, "typed", subject);
  const isBelow: ExprNode = { kind: "binary", operator: "<", left: node, right: limit, type: BOOLEAN };
  return { kind: "case", conditions: [isBelow], results: [limit, node], type: node.type };
}

export const textOperators: Record<string, NodeOperator> = {
  like: like("like"),
  ilike: like("ilike"),
  contains: search("contains", "%", "%"),
  startsWith: search("startsWith", "", "%"),
  endsWith: search("endsWith", "%", ""),
  lower: (self) => operation("lower", [self], TEXT),
  upper: (self) => operation("upper", [self], TEXT),
  trim: (self) => operation("trim", [self], TEXT),
  length: (self) => operation("length", [self], INTEGER),
  concat: (self, ...parts) => operation("concat", [self, ...parts.map((part) => text(part, "concat"))], TEXT),
  substring: (self, start, length) =>
    operation("substring", [self, atLeast(start, 1), ...(length === undefined ? [] : [atLeast(length, 0)])], TEXT),
  replace: (self, from, to) => operation("replace", [self, text(from, "replace"), text(to, "replace")], TEXT),
};
