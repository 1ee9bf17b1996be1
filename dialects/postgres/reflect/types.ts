import type { QualifiedName } from "../../../lib/compiler/sql-dialect.ts";
import { identify, type Snapshot } from "../../../lib/reflect/snapshot.ts";
import { isWord, tokenize } from "../../../lib/reflect/sql-tokens.ts";
import { choosers, core, type TypeChoice } from "../../../lib/reflect/type-choice.ts";
import { array } from "../types/array.ts";
import { enumType } from "../types/enum.ts";
import { tsquery, tsvector } from "../types/full-text.ts";
import { hstore } from "../types/hstore.ts";
import { jsonb } from "../types/jsonb.ts";

const own = choosers("aludel/postgres", { array, enumType, hstore, jsonb, tsquery, tsvector });

const SYNONYMS = new Map(
  Object.entries({
    smallint: ["int2", "smallserial"],
    integer: ["int", "int4", "serial"],
    bigint: ["int8", "bigserial"],
    real: ["float4"],
    "double precision": ["float8", "float"],
    numeric: ["decimal"],
    boolean: ["bool"],
    varchar: ["character varying"],
    char: ["character"],
    varbit: ["bit varying"],
    timestamptz: ["timestamp with time zone"],
    timestamp: ["timestamp without time zone"],
    timetz: ["time with time zone"],
    time: ["time without time zone"],
  }).flatMap(([name, others]) => others.map((other) => [other, name])),
);

interface ParsedType extends QualifiedName {
  readonly sizes: string;
  readonly dimensions: number;
}

function parseType(type: string, { defaultSchema }: Snapshot): ParsedType {
  const tokens = tokenize(type);
  const words = tokens.flatMap(({ kind, text }) =>
    kind === "word" ? text.toLowerCase() : kind === "name" ? text : [],
  );
  const qualifier = isWord(tokens[1], ".") ? words.shift() : undefined;
  const spelled = words.join(" ");
  // In quotes, "char" is a type of one byte.
  const name = type.startsWith('"char"')
    ? '"char"'
    : ((tokens[0]?.kind === "word" ? SYNONYMS.get(spelled) : undefined) ?? spelled);
  let sizes = tokens.flatMap(({ children }) => children.map(({ text }) => text.toLowerCase())).join("");
  if (name === "numeric" && /^\d+$/.test(sizes)) sizes += ",0";
  if (sizes === "" && (name === "char" || name === "bit")) sizes = "1";
  if (sizes === "6" && name.startsWith("time")) sizes = "";
  const schema = qualifier === defaultSchema || qualifier === "pg_catalog" ? undefined : qualifier;
  return { schema, name, sizes, dimensions: tokens.filter((token) => isWord(token, "[")).length };
}

function spell({ schema, name, sizes }: ParsedType): string {
  return `${schema === undefined ? "" : `${schema}.`}${name}${sizes && `(${sizes})`}`;
}

/** PostgreSQL does not hold an array to its declared number of dimensions. */
export function canonicalPostgresType(type: string, snapshot: Snapshot): string {
  const parsed = parseType(type, snapshot);
  return spell(parsed) + (parsed.dimensions > 0 ? "[]" : "");
}

const PLAIN = new Map([
  ["integer", core.integer],
  ["smallint", core.integer],
  ["bigint", core.bigint],
  ["double precision", core.double],
  ["real", core.double],
  ["boolean", core.boolean],
  ["text", core.text],
  ["bpchar", core.text],
  ["name", core.text],
  ["uuid", core.uuid],
  ["bytea", core.bytes],
  ["date", core.date],
  ["time", core.time],
  ["json", core.json],
  ["jsonb", own.jsonb],
  ["hstore", own.hstore],
  ["tsvector", own.tsvector],
  ["tsquery", own.tsquery],
]);

function builtIn({ name, sizes }: ParsedType, isKey: boolean): TypeChoice | undefined {
  const [size, scale = 0] = sizes === "" ? [] : sizes.split(",").map(Number);
  if (name === "varchar" || name === "char") return size === undefined ? core.text() : core.varchar(size);
  if (name === "numeric")
    return size === undefined || scale < 0 || scale > size ? core.decimal() : core.decimal(size, scale);
  if (name !== "timestamp" && name !== "timestamptz") return PLAIN.get(name)?.();
  const options = {
    ...(isKey && (size ?? 6) > 3 && { mode: "string" }),
    ...(name === "timestamp" && { withTimeZone: false }),
  };
  return Object.keys(options).length === 0 ? core.timestamp() : core.timestamp(options);
}

export function choosePostgresType(type: string, snapshot: Snapshot, isKey: boolean): TypeChoice {
  const parsed = parseType(type, snapshot);
  const { schema, name, dimensions } = parsed;
  if (dimensions > 0) {
    const elementType = type.replace(/(\[\d*\])+$/, "");
    const element = choosePostgresType(elementType, snapshot, false);
    // The elements of these are not told apart by commas, or are arrays themselves.
    if (name === "box" || element.name === "array") return core.nativeType(type);
    return dimensions === 1 ? own.array(element) : own.array(element, { dimensions: Math.min(dimensions, 6) });
  }
  const isThis = (other: QualifiedName): boolean => identify(other) === identify(parsed);
  const domain = snapshot.domains.find(isThis);
  if (domain !== undefined) return choosePostgresType(domain.type, snapshot, isKey);
  const values = snapshot.enums.find(isThis)?.values ?? [];
  if (values.length > 0)
    return schema === undefined ? own.enumType(name, values) : own.enumType(name, values, { schema });
  const known = schema === undefined ? builtIn(parsed, isKey) : undefined;
  return known ?? (name === type ? core.nativeType(name) : core.nativeType(name, { sqlType: type }));
}
