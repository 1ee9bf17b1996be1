import { tokenize } from "../../../lib/sql/script-syntax.ts";
import { parseType, standardCapacity, type Capacity } from "../../../lib/migrate/plan/capacity.ts";
import { mysqlSyntax } from "./syntax.ts";

const BYTES: Record<string, number> = { tiny: 2 ** 8, "": 2 ** 16, medium: 2 ** 24, long: Infinity };

export function mysqlCapacity(type: string): Capacity {
  if (/^enum\s*\(/i.test(type)) {
    return {
      kind: "members",
      values: tokenize(type, mysqlSyntax).flatMap(({ kind, text }) => (kind === "quoted" ? text.slice(1, -1) : [])),
    };
  }
  const { name, sizes } = parseType(type);
  const [size] = sizes;
  const [, prefix, family] = /^(tiny|medium|long|)(text|blob)$/.exec(name) ?? [];
  if (family !== undefined) return { kind: family === "text" ? "text" : "bytes", size: BYTES[prefix!]! - 1 };
  if (name === "char" && size === 36) return { kind: "uuid" };
  if (name === "float" && size === undefined) return { kind: "float", size: 24 };
  if (name === "boolean") return standardCapacity("tinyint");
  if (name === "time") return { kind: "time", size: size ?? 0 };
  if (name === "datetime") return { kind: "timestamp", size: size ?? 0 };
  // TIMESTAMP ends in 2038, and REAL is a double or not as a mode says.
  return name === "timestamp" || name === "real" ? { kind: "other" } : standardCapacity(type);
}
