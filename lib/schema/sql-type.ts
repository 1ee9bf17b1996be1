import { recognizeCopies } from "../copies.ts";
import { parseDecimal } from "./decimal-text.ts";
import type { ExprNode, RowLayout } from "./nodes.ts";

/** How a value is stored. A custom type has the name of the type that it is built on. */
export type TypeName =
  | "integer"
  | "double"
  | "bigint"
  | "decimal"
  | "text"
  | "uuid"
  | "date"
  | "time"
  | "timestamp"
  | "boolean"
  | "bytes"
  | "json"
  | "native"
  | "nested"
  | "unknown";

/** How a date, time or timestamp is stored by a database that has no such types of its own. */
export type TemporalStorage = "epochSeconds" | "epochMilliseconds" | "julianDay" | { readonly pattern: string };

/** Something that must exist in the database before a column can have the type. */
export type TypeDependency =
  | { readonly kind: "extension"; readonly name: string }
  | {
      readonly kind: "enum";
      readonly name: string;
      readonly schema?: string | undefined;
      readonly values: readonly string[];
    };

export type NodeOperator = (self: ExprNode, ...args: unknown[]) => ExprNode;

/** What a custom type adds to the type that it is built on. */
export interface CustomBehaviour {
  readonly id: number;
  readonly encode: ((value: unknown) => unknown) | undefined;
  readonly decode: ((value: unknown) => unknown) | undefined;
  readonly operators: Readonly<Record<string, NodeOperator>>;
}

/** What is known of a double that is made of whole numbers and JavaScript numbers alone (sql/number-types.ts). */
export interface Plain {
  /** Whether it gives way to a bigint as well as to a decimal. */
  readonly isInteger: boolean;
  /** The most digits after the point that its exact value has, if there is a most. */
  readonly digits: number | undefined;
}

export interface TypeSpec {
  readonly name: TypeName;
  /** The most characters that a text value may have. */
  readonly length?: number | undefined;
  /** The only values that a text value may have. */
  readonly values?: readonly string[] | undefined;
  readonly precision?: number | undefined;
  readonly scale?: number | undefined;
  /** A timestamp is read and written as a string. */
  readonly asString?: boolean | undefined;
  /** A timestamp is read as a Date that keeps its microseconds (exact-dates.ts). */
  readonly exact?: boolean | undefined;
  /** A timestamp column has no time zone; its values are taken to be in UTC. */
  readonly zoneless?: boolean | undefined;
  /** An integer may need more than 32 bits. */
  readonly wide?: boolean | undefined;
  readonly plain?: Plain | undefined;
  readonly storage?: TemporalStorage | undefined;
  /** The name in DDL, where it is not the dialect's own choice. */
  readonly sqlName?: string | undefined;
  /** Native types can be compared only within one family. */
  readonly family?: string | undefined;
  readonly requires?: readonly TypeDependency[] | undefined;
  readonly custom?: CustomBehaviour | undefined;
  /** The rows of a `nested()` collection. */
  readonly layout?: RowLayout | undefined;
}

/** The run-time description of a column's or an expression's type. */
export class SqlType implements TypeSpec {
  /** Equal for equal types, and part of a statement's cache key. */
  readonly id: string;
  readonly name: TypeName;
  readonly length: TypeSpec["length"];
  readonly values: TypeSpec["values"];
  readonly precision: TypeSpec["precision"];
  readonly scale: TypeSpec["scale"];
  readonly asString: TypeSpec["asString"];
  readonly exact: TypeSpec["exact"];
  readonly zoneless: TypeSpec["zoneless"];
  readonly wide: TypeSpec["wide"];
  readonly plain: TypeSpec["plain"];
  readonly storage: TypeSpec["storage"];
  readonly sqlName: TypeSpec["sqlName"];
  readonly family: string;
  readonly requires: TypeSpec["requires"];
  readonly custom: TypeSpec["custom"];
  readonly layout: TypeSpec["layout"];

  constructor(spec: TypeSpec) {
    this.name = spec.name;
    this.length = spec.length;
    this.values = spec.values;
    this.precision = spec.precision;
    this.scale = spec.scale;
    this.asString = spec.asString;
    this.exact = spec.exact;
    this.zoneless = spec.zoneless;
    this.wide = spec.wide;
    this.plain = spec.plain;
    this.storage = spec.storage;
    this.sqlName = spec.sqlName;
    this.family = spec.name === "native" ? (spec.family ?? spec.name) : familyOf(spec.name);
    this.requires = spec.requires;
    this.custom = spec.custom;
    this.layout = spec.layout;
    this.id = identify(spec);
  }

  with(changes: Partial<TypeSpec>): SqlType {
    return new SqlType({ ...this, ...changes });
  }

  /** The type's name in a message. */
  get label(): string {
    return this.name === "native" ? this.family : this.name;
  }
}

function familyOf(name: TypeName): string {
  return name === "integer" || name === "double" || name === "bigint" || name === "decimal" ? "number" : name;
}

function identify(spec: TypeSpec): string {
  const { name, length, values, precision, scale, asString, zoneless, wide, storage, sqlName, custom, layout } = spec;
  const family = name === "native" ? spec.family : undefined;
  const details = [
    length,
    precision,
    scale,
    asString,
    zoneless,
    wide,
    storage,
    sqlName,
    family,
    values,
    custom?.id,
    spec.plain,
  ];
  while (details.length > 0 && details.at(-1) === undefined) details.pop();
  const exact = spec.exact === true ? "!" : "";
  return name + exact + (details.length > 0 ? JSON.stringify(details) : "") + (layout?.id ?? "");
}

export const INTEGER = new SqlType({ name: "integer" });
export const WIDE_INTEGER = new SqlType({ name: "integer", wide: true });
export const DOUBLE = new SqlType({ name: "double" });
export const BIGINT = new SqlType({ name: "bigint" });
export const TEXT = new SqlType({ name: "text" });
export const DATE = new SqlType({ name: "date" });
export const TIMESTAMP = new SqlType({ name: "timestamp" });
export const BOOLEAN = new SqlType({ name: "boolean" });
export const BYTES = new SqlType({ name: "bytes" });
export const JSON_VALUE = new SqlType({ name: "json" });
export const UNKNOWN = new SqlType({ name: "unknown" });

/** Whether values of the two types can be compared, or one assigned to the other. */
export function areComparable(a: SqlType, b: SqlType): boolean {
  return a.family === b.family || a.name === "unknown" || b.name === "unknown";
}

/** More are not worth knowing: a double has about 15 digits, and MySQL's decimals 30 after the point. */
const MAX_PLAIN_DIGITS = 20;

export function plainType(isInteger: boolean, digits: number | undefined, custom?: CustomBehaviour): SqlType {
  const known = digits !== undefined && digits <= MAX_PLAIN_DIGITS ? digits : undefined;
  return new SqlType({ name: "double", plain: { isInteger, digits: known }, custom });
}

export function typeOfNumber(value: number, isInteger: boolean): SqlType {
  return plainType(isInteger, Number.isInteger(value) ? 0 : parseDecimal(String(value))?.fraction.length);
}

/** The type of a JavaScript value that nothing else gives a type to. */
export function typeOfPrimitive(value: unknown): SqlType | undefined {
  if (typeof value === "string") return TEXT;
  if (typeof value === "number") return typeOfNumber(value, false);
  if (typeof value === "bigint") return BIGINT;
  if (typeof value === "boolean") return BOOLEAN;
  if (value instanceof Date) return TIMESTAMP;
  return value instanceof Uint8Array ? BYTES : undefined;
}

recognizeCopies({ SqlType });
