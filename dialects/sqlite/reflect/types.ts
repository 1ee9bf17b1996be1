import type { ColumnDescription } from "../../../lib/ddl/description.ts";
import { choosers, core, type TypeChoice } from "../../../lib/reflect/type-choice.ts";
import { dynamic } from "../types/dynamic.ts";

const own = choosers("aludel/sqlite", { dynamic });

/** A type's name is free text to SQLite. These have the same affinity, and the same meaning to people. */
const SYNONYMS = new Map(
  Object.entries({
    INTEGER: ["INT"],
    BIGINT: ["INT8"],
    REAL: ["DOUBLE", "DOUBLE PRECISION", "FLOAT"],
    NUMERIC: ["DECIMAL"],
    VARCHAR: ["NVARCHAR", "CHARACTER VARYING"],
    TEXT: ["CLOB"],
    BOOLEAN: ["BOOL"],
    TIMESTAMP: ["DATETIME"],
  }).flatMap(([name, others]) => others.map((other) => [other, name])),
);

function parseType(type: string): { name: string; sizes: number[] } {
  const [head = "", sizes] = type.toUpperCase().split(/[()]/);
  const spelled = head.trim().replace(/\s+/g, " ");
  return { name: SYNONYMS.get(spelled) ?? spelled, sizes: sizes?.split(",").map(Number) ?? [] };
}

export function canonicalSqliteType(type: string): string {
  const { name, sizes } = parseType(type);
  if (name === "NUMERIC" && sizes.length === 1) sizes.push(0);
  return sizes.length === 0 ? name : `${name}(${sizes.join()})`;
}

const BY_NAME = new Map([
  ["BOOLEAN", core.boolean],
  ["DATE", core.date],
  ["TIME", core.time],
  ["JSON", core.json],
  ["UUID", core.uuid],
  ["BIGINT", core.bigint],
  ["UNSIGNED BIG INT", core.bigint],
]);

export function chooseSqliteType({ type }: ColumnDescription, isKey: boolean): TypeChoice {
  const { name, sizes } = parseType(type);
  const [size = 0, scale = 0] = sizes;
  const isSized = sizes.every(Number.isInteger) && size >= 1;
  if (BY_NAME.has(name)) return BY_NAME.get(name)!();
  if (/^TIMESTAMP/.test(name)) return isKey ? core.timestamp({ mode: "string" }) : core.timestamp();
  if (name === "NUMERIC")
    return isSized && size <= 1000 && scale >= 0 && scale <= size ? core.decimal(size, scale) : core.decimal();
  // The rest follows SQLite's rules of affinity, except that POINT is no integer for having INT in it.
  if (/\b(TINY|SMALL|MEDIUM|BIG|U)?INT(EGER|\d+)?\b/.test(name))
    return name.includes("BIG") ? core.bigint() : core.integer();
  if (name.includes("INT")) return own.dynamic();
  if (/CHAR|CLOB|TEXT/.test(name))
    return isSized && size <= 2 ** 31 && name.includes("CHAR") ? core.varchar(size) : core.text();
  if (name.includes("BLOB")) return core.bytes();
  if (/REAL|FLOA|DOUB/.test(name)) return core.double();
  return own.dynamic();
}
