// T-SQL keeps conditions and values apart: a condition cannot be selected, and a `bit` cannot stand in WHERE.
import type { ExprNode } from "../../lib/schema/nodes.ts";

const TWO_VALUED = new Set(["isNull", "isNotNull", "isDistinctFrom", "isNotDistinctFrom"]);

/** Whether a condition can be unknown, besides true and false. */
export function canBeUnknown(node: ExprNode): boolean {
  if (node.kind === "logical") return node.operands.some(canBeUnknown);
  if (node.kind === "constant") return node.constant === null;
  if (node.kind === "operation") return node.name === "not" ? canBeUnknown(node.args[0]!) : !TWO_VALUED.has(node.name);
  return node.kind !== "subquery" || node.form !== "exists";
}

export function asBit(condition: string, isNullable: boolean): string {
  return `CAST(CASE WHEN ${condition} THEN 1 ${isNullable ? `WHEN NOT (${condition}) THEN` : "ELSE"} 0 END AS bit)`;
}

const TOKEN = /'(?:[^']|'')*'|\[(?:[^\]]|\]\])*\]|"[^"]*"|--.*|\/\*[^]*?\*\/|[\p{L}\d_@#$]+|\S/gu;
const CONDITION_WORD = /^(?:[=<>]|AND|OR|NOT|IS|IN|LIKE|BETWEEN|EXISTS|CONTAINS|FREETEXT|MATCH|REGEXP_LIKE)$/;

/** Whether the user's SQL text is a condition: whether it compares anywhere outside a CASE, a call or a subquery. */
export function readsAsCondition(sql: string): boolean {
  const tokens = sql.toUpperCase().match(TOKEN) ?? [];
  // For each parenthesis or CASE that is open, whether it makes a value of what is inside.
  const open: boolean[] = [];
  return tokens.some((token, i) => {
    if (token === "(") open.push(tokens[i + 1] === "SELECT" || (i > 0 && tokens[i - 1] !== "("));
    else if (token === "CASE") open.push(true);
    else if (token === ")" || token === "END") open.pop();
    return CONDITION_WORD.test(token) && !open.includes(true);
  });
}
