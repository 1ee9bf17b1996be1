// A cursor is a row's sort keys as a JSON array in base64url, and then a checksum of that and of the order.
import { ValueError } from "../errors.ts";
import { hashOf } from "../schema/names.ts";
import type { ExprNode, OrderNode, ValueNode } from "../schema/nodes.ts";
import { typeOfPrimitive, type SqlType } from "../schema/sql-type.ts";
import { labelOf, operand } from "./operand.ts";

type Bound = ExprNode | undefined;

const CHECKSUM_LENGTH = 8;

function toBase64(bytes: Uint8Array): string {
  const text = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return text.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

function fromBase64(text: string): Uint8Array {
  return Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (letter) => letter.charCodeAt(0));
}

function checksum(order: readonly OrderNode[], body: string): string {
  return hashOf(JSON.stringify(order.map(({ operand: node, descending }) => [labelOf(node), descending])) + body);
}

/** A canonical value as JSON. What that has no spelling for is a pair of its kind and its text. */
function spell(value: unknown): unknown {
  if (value instanceof Uint8Array) return ["bytes", toBase64(value)];
  if (value instanceof Date) return ["date", value.toISOString()];
  if (typeof value === "bigint") return ["bigint", String(value)];
  return typeof value === "number" && !Number.isFinite(value) ? ["number", String(value)] : value;
}

function revive(item: unknown): unknown {
  if (!Array.isArray(item)) return item;
  const [kind, text] = item as [string, string];
  if (kind === "bytes") return fromBase64(text);
  return kind === "date" ? new Date(text) : kind === "bigint" ? BigInt(text) : Number(text);
}

export function writeCursor(order: readonly OrderNode[], bounds: readonly Bound[]): string {
  const values = bounds.map((bound) => (bound === undefined ? null : spell((bound as ValueNode).value)));
  const body = toBase64(new TextEncoder().encode(JSON.stringify(values)));
  return body + checksum(order, body);
}

/** Anyone can make a checksum, so each value is checked like any other, in the form that it is stored in. */
function boundFrom(value: unknown, type: SqlType): ExprNode {
  if (typeOfPrimitive(value) === undefined) throw new TypeError("It has something that is no value");
  const stored = type.with({ custom: undefined, asString: type.name === "timestamp" || undefined });
  const node = operand(value, stored, "compared", "a sort key");
  return node.type === stored ? { ...node, type } : node;
}

export function readCursor(order: readonly OrderNode[], cursor: string): Bound[] {
  try {
    const body = cursor.slice(0, -CHECKSUM_LENGTH);
    if (cursor !== body + checksum(order, body)) throw new TypeError("Its checksum is wrong");
    const values = JSON.parse(new TextDecoder().decode(fromBase64(body))) as unknown[];
    return order.map(({ operand: { type }, nulls }, i) =>
      values[i] === null && nulls !== undefined ? undefined : boundFrom(revive(values[i]), type),
    );
  } catch (cause) {
    throw new ValueError("The cursor given to after() is damaged, or is from a query with another order", { cause });
  }
}
