import type { ColumnDef } from "../../types/column-def.ts";
import { UsageError } from "../errors.ts";
import { defineColumn } from "./column-def.ts";
import { checkName } from "./names.ts";
import {
  BIGINT,
  BOOLEAN,
  BYTES,
  DOUBLE,
  INTEGER,
  JSON_VALUE,
  SqlType,
  TEXT,
  type TemporalStorage,
  type TypeDependency,
} from "./sql-type.ts";
import { checkStorage } from "./storage-pattern.ts";

/** A whole number. One that JavaScript cannot hold exactly is an error, read or written. */
export function integer(): ColumnDef<number, "integer"> {
  return defineColumn({ type: INTEGER });
}

export function double(): ColumnDef<number, "double"> {
  return defineColumn({ type: DOUBLE });
}

export function bigint(): ColumnDef<bigint, "bigint"> {
  return defineColumn({ type: BIGINT });
}

function checkCount(value: number, least: number, most: number, subject: string): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw new UsageError(`${subject} must be a whole number from ${least} to ${most}, got ${String(value)}`);
}

/**
 * An exact number of `precision` digits, `scale` of them after the point, as a string: `"12.50"`.
 * With no arguments, a number of any scale, where the database has such a type.
 */
export function decimal(): ColumnDef<string, "decimal">;
export function decimal(precision: number, scale?: number): ColumnDef<string, "decimal">;
export function decimal(precision?: number, scale = 0): ColumnDef<string, "decimal"> {
  if (precision === undefined) return defineColumn({ type: new SqlType({ name: "decimal" }) });
  checkCount(precision, 1, 1000, "A decimal's precision");
  checkCount(scale, 0, precision, "A decimal's scale");
  return defineColumn({ type: new SqlType({ name: "decimal", precision, scale }) });
}

export function text(): ColumnDef<string, "text"> {
  return defineColumn({ type: TEXT });
}

/** Text of at most `length` characters, on every database. */
export function varchar(length: number): ColumnDef<string, "text"> {
  return defineColumn({ type: TEXT.with({ length: checkCount(length, 1, 2 ** 31, "A varchar's length") }) });
}

export function checkMembers(values: readonly string[]): readonly string[] {
  const valid = Array.isArray(values) && values.length > 0 && values.every((value) => typeof value === "string");
  if (!valid || new Set(values).size < values.length) {
    throw new UsageError("An enumeration takes an array of one or more distinct strings");
  }
  return [...values];
}

/** Text that is one of `values`: an ENUM column on MySQL, and text with a check elsewhere. */
export function enumeration<const Value extends string>(values: readonly Value[]): ColumnDef<Value, "text"> {
  return defineColumn({ type: TEXT.with({ values: checkMembers(values) }) });
}

/** A UUID as a string, read in lower case. */
export function uuid(): ColumnDef<string, "uuid"> {
  return defineColumn({ type: new SqlType({ name: "uuid" }) });
}

export function boolean(): ColumnDef<boolean, "boolean"> {
  return defineColumn({ type: BOOLEAN });
}

export function bytes(): ColumnDef<Uint8Array, "bytes"> {
  return defineColumn({ type: BYTES });
}

/** A JSON document. That it has the shape `T` is your promise: only that it is JSON is checked. */
export function json<T = unknown>(): ColumnDef<T, "json"> {
  return defineColumn({ type: JSON_VALUE });
}

export interface TemporalOptions {
  /** How SQLite stores the value. Other databases have types of their own and ignore this. */
  readonly storage?: TemporalStorage;
}

export interface TimestampOptions extends TemporalOptions {
  /** `false` for PostgreSQL's `timestamp without time zone`, whose values are then taken to be in UTC. */
  readonly withTimeZone?: boolean;
}

/** A calendar date as a string: `"2024-02-29"`. */
export function date(options?: TemporalOptions): ColumnDef<string, "date"> {
  return defineColumn({ type: new SqlType({ name: "date", storage: checkStorage(options?.storage, "date") }) });
}

/** A time of day as a string: `"13:45:00"`, with a fraction if it has one. */
export function time(options?: TemporalOptions): ColumnDef<string, "time"> {
  return defineColumn({ type: new SqlType({ name: "time", storage: checkStorage(options?.storage, "time") }) });
}

/** A moment, as a `Date`. In string mode it is ISO 8601 text in UTC, which keeps microseconds. */
export function timestamp(options?: TimestampOptions & { readonly mode?: "date" }): ColumnDef<Date, "timestamp">;
export function timestamp(options: TimestampOptions & { readonly mode: "string" }): ColumnDef<string, "timestamp">;
export function timestamp(options?: TimestampOptions & { mode?: string }): ColumnDef<Date | string, "timestamp"> {
  const type = new SqlType({
    name: "timestamp",
    asString: options?.mode === "string" || undefined,
    zoneless: options?.withTimeZone === false || undefined,
    storage: checkStorage(options?.storage, "timestamp"),
  });
  return defineColumn({ type });
}

export interface NativeTypeOptions {
  /** The name in SQL, where it is longer than the type's own: `vector(3)` for `vector`. */
  readonly sqlType?: string;
  /** What `createTables` creates first. */
  readonly requires?: readonly TypeDependency[];
}

/** Any other type of the database, read and written in its text form. Usually the base of a `customType`. */
export function nativeType<const Name extends string>(
  name: Name,
  options?: NativeTypeOptions,
): ColumnDef<string, `native ${Name}`> {
  const family = checkName(name, "A type's name");
  const sqlName = checkName(options?.sqlType ?? name, "A type's name");
  return defineColumn({ type: new SqlType({ name: "native", family, sqlName, requires: options?.requires }) });
}
