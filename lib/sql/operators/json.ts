import { describeValue, UsageError } from "../../errors.ts";
import { BOOLEAN, DOUBLE, JSON_VALUE, TEXT, type NodeOperator, type SqlType } from "../../schema/sql-type.ts";
import type { ExprNode, OperationNode } from "../../schema/nodes.ts";
import { operation } from "../operand.ts";

/** Continues the path of an earlier `get`, so that a chain of calls is one lookup. */
function along(self: ExprNode, name: OperationNode["name"], type: SqlType, keys: OperationNode["options"]): ExprNode {
  if (self.kind !== "operation" || self.name !== "jsonGet") return operation(name, [self], type, keys);
  return operation(name, self.args, type, [...self.options, ...keys]);
}

function checkKey(key: unknown): string | number {
  if (typeof key === "string" || (typeof key === "number" && Number.isSafeInteger(key) && key >= 0)) return key;
  throw new UsageError(`get() takes a property name or an index of 0 or more, got ${describeValue(key)}`);
}

export const jsonOperators: Record<string, NodeOperator> = {
  get: (self, key) => along(self, "jsonGet", JSON_VALUE, [checkKey(key)]),
  asText: (self) => along(self, "jsonText", TEXT, []),
  asNumber: (self) => along(self, "jsonNumber", DOUBLE, []),
  asBoolean: (self) => along(self, "jsonBoolean", BOOLEAN, []),
};
