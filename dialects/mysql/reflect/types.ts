import type { ColumnDescription } from "../../../lib/ddl/description.ts";
import { tokenize } from "../../../lib/reflect/sql-tokens.ts";
import { choosers, core, type TypeChoice } from "../../../lib/reflect/type-choice.ts";
import { isGeometry } from "../types/geometry.ts";
import { set } from "../types/set.ts";

export const SYNTAX = { backslashes: true, foldsNames: true };

const own = choosers("aludel/mysql", { set });

/** The catalogue keeps three bytes of UTF-8 to a character, and shows one or four question marks for a longer one. */
export function asCatalogued(text: string): string {
  return text.replace(/[?\u{10000}-\u{10ffff}]+/gu, "?");
}

const SYNONYMS = new Map(
  Object.entries({ integer: "int", numeric: "decimal", dec: "decimal", real: "double", character: "char" }),
);

interface ParsedType {
  readonly name: string;
  /** Sizes, or the members of an ENUM or a SET. */
  readonly args: string[];
  readonly attributes: string[];
}

function parseType(type: string): ParsedType {
  const tokens = tokenize(type, SYNTAX);
  const [first = "", ...words] = tokens.filter(({ kind }) => kind === "word").map(({ text }) => text.toLowerCase());
  if (first === "boolean" || first === "bool") return { name: "tinyint", args: ["1"], attributes: [] };
  const name = SYNONYMS.get(first) ?? first;
  let args = tokens.flatMap(({ children }) => children.filter(({ kind }) => kind !== "symbol").map(({ text }) => text));
  // A display width means nothing, except that tinyint(1) is how a boolean is spelled.
  if (/int$|^year$/.test(name) && !(name === "tinyint" && args[0] === "1")) args = [];
  if (/time/.test(name) && args[0] === "0") args = [];
  if (/^(char|binary|bit)$/.test(name) && args.length === 0) args = ["1"];
  if (name === "decimal") args = [args[0] ?? "10", args[1] ?? "0"];
  const attributes = words.includes("zerofill")
    ? ["unsigned", "zerofill"]
    : words.filter((word) => word === "unsigned");
  return { name, args, attributes };
}

export function canonicalMysqlType(type: string): string {
  const { name, args, attributes } = parseType(type);
  return [name + JSON.stringify(args.map((arg) => asCatalogued(arg.trimEnd()))), ...attributes].join(" ");
}

const PLAIN: [RegExp, () => TypeChoice][] = [
  [/^bigint$/, core.bigint],
  [/^((tiny|small|medium)?int|year)$/, core.integer],
  [/^(float|double)$/, core.double],
  [/text$/, core.text],
  [/blob$|binary$|^bit$|^vector$/, core.bytes],
  [/^date$/, core.date],
  [/^time$/, core.time],
  [/^json$/, core.json],
  [/^uuid$/, core.uuid],
];

export function chooseMysqlType(column: ColumnDescription, isKey: boolean): TypeChoice {
  const { name, args } = parseType(column.type);
  const [size = 0, scale] = args.map(Number);
  // No Date is the zero date, and a column that has it as its default is sure to hold it.
  if (/^(date|timestamp)/.test(name) && column.default?.startsWith("'0000-00-00")) return core.nativeType(column.type);
  if ((name === "tinyint" || name === "bit") && size === 1) return core.boolean();
  if (isGeometry(name)) return core.bytes();
  if (name === "decimal") return core.decimal(size, scale);
  if (name === "char" || name === "varchar") return size > 0 ? core.varchar(size) : core.text();
  if (name === "datetime" || name === "timestamp")
    return isKey && size > 3 ? core.timestamp({ mode: "string" }) : core.timestamp();
  if (name === "enum" || name === "set") {
    // A question mark may stand for a character that the catalogue cannot show.
    if (args.some((member) => member.includes("?")) || new Set(args).size < args.length) return core.text();
    return name === "enum" ? core.enumeration(args) : own.set(args);
  }
  return PLAIN.find(([pattern]) => pattern.test(name))?.[1]() ?? core.nativeType(column.type);
}
