// A blueprint is the calls that define a table, as data. `buildTables` makes them, and `pull` writes them out.
import { recognizeCopies } from "../copies.ts";
import type { ReflectedColumn, ReflectedTable, ReflectedView } from "./snapshot.ts";
import type { TypeChoice } from "./type-choice.ts";

/** A function or a method, and its arguments: JSON values, arrays, and the classes below. */
export type Call = readonly [name: string, ...args: unknown[]];

export class SqlText {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

/** `c.key`: a column of the table that is being defined, by its name in SQL. */
export class OwnColumn {
  readonly name: string;

  constructor(name: string) {
    this.name = name;
  }
}

/** `() => table.c.key`, or the same with an array. */
export class Target {
  /** What `identify` gives. */
  readonly table: string;
  readonly columns: string | readonly string[];

  constructor(table: string, columns: string | readonly string[]) {
    this.table = table;
    this.columns = columns;
  }
}

/** Methods called on a value, or with no value, a function that `aludel` exports and then methods on its result. */
export class Chain {
  readonly value: unknown;
  readonly calls: readonly Call[];

  constructor(value: unknown, calls: readonly Call[]) {
    this.value = value;
    this.calls = calls;
  }
}

export interface ColumnBlueprint {
  readonly description: ReflectedColumn;
  key: string;
  readonly type: TypeChoice;
  /** Set where the type alone would be created as another. */
  sqlType: string | undefined;
  /** The check that the type makes, which the table must list if the column is given another type. */
  readonly impliedCheck?: Chain | undefined;
  /** The methods after `sqlType()` and `named()`. */
  readonly calls: readonly Call[];
}

export interface Blueprint {
  readonly description: ReflectedTable | ReflectedView;
  readonly columns: readonly ColumnBlueprint[];
  readonly constraints: readonly Chain[];
  /** What the database has and a definition cannot state. */
  readonly remarks: readonly string[];
}

export function isView(description: ReflectedTable | ReflectedView): description is ReflectedView {
  return "materialized" in description;
}

/** `usual` is the name that the column has without `named()`. */
export function columnCalls({ description: { name }, key, sqlType, calls }: ColumnBlueprint, usual = key): Call[] {
  const typed: Call[] = sqlType === undefined ? [] : [["sqlType", sqlType]];
  return [...typed, ...(usual === name ? [] : [["named", name] as const]), ...calls];
}

export function keyOf({ columns }: Blueprint, name: string): string {
  return columns.find(({ description }) => description.name === name)!.key;
}

// A dialect of one copy of the package makes these for the reflection of another.
recognizeCopies({ SqlText, OwnColumn, Target, Chain });
