import { describeValue, UsageError } from "../../../lib/errors.ts";
import { toStored } from "../../../lib/schema/canonical.ts";
import { defineColumn, settingsOf, type ColumnSettings } from "../../../lib/schema/column-def.ts";
import { boolean, integer, nativeType } from "../../../lib/schema/column-types.ts";
import type { SqlType } from "../../../lib/schema/sql-type.ts";
import { customType } from "../../../lib/sql/definitions/custom-type.ts";
import { sql } from "../../../lib/sql/raw.ts";
import type { ColumnDef, ColumnType } from "../../../types/column-def.ts";
import type { Operand, Operator } from "../../../types/custom-operators.ts";
import type { Custom, KindName } from "../../../types/kinds.ts";
import { arrayElement, postgresCodec } from "../codecs.ts";
import { bareTypeName, typeName } from "../type-names.ts";
import { parseArrayText } from "./array-text.ts";

type Dimensions = 1 | 2 | 3 | 4 | 5 | 6;
type Nest<T, N, Depth extends unknown[] = []> = Depth["length"] extends N ? T : Nest<T[], N, [...Depth, 0]>;
type Indexes<N, Found extends unknown[] = []> = Found["length"] extends N
  ? Found
  : Indexes<N, [...Found, ColumnType<number, "integer">]>;

interface Test<Args> {
  readonly args: Args;
  readonly returns: ColumnType<boolean, "boolean">;
}

export interface ArrayOperators<T, K, N> {
  /** Has every element of the other array (`@>`). */
  readonly contains: Test<["self"]>;
  /** Has no element that the other array lacks (`<@`). */
  readonly containedBy: Test<["self"]>;
  /** Has an element in common with the other array (`&&`). */
  readonly overlaps: Test<["self"]>;
  /** Has the element. */
  readonly has: Test<[ColumnType<NonNullable<T>, K>]>;
  /** The element at an index for each dimension, counting from 1; null outside the array. */
  readonly at: { readonly args: Indexes<N>; readonly returns: ColumnType<T | null, K> };
  /** The number of elements, in all dimensions together. */
  readonly cardinality: { readonly returns: ColumnType<number, "integer"> };
  readonly concat: { readonly args: ["self"]; readonly returns: "self" };
}

function test(operator: string): Operator {
  return { args: ["self"], returns: boolean(), sql: (self, other) => sql`${self} ${sql.unsafe(operator)} ${other}` };
}

function operators(element: SqlType, dimensions: number): Record<keyof ArrayOperators<never, never, 1>, Operator> {
  const item: ColumnType = defineColumn({ type: element });
  const subscripts = (indexes: Operand[]): Operand =>
    sql.join(
      indexes.map((index) => sql`[${index}]`),
      sql``,
    );
  return {
    contains: test("@>"),
    containedBy: test("<@"),
    overlaps: test("&&"),
    // Unlike `= ANY`, this can use an index and is not null beside a null element.
    has: {
      args: [item],
      returns: boolean(),
      sql: (self, value) => sql`${self} @> ARRAY[${value}]::${sql.unsafe(unlimitedName(element))}[]`,
    },
    at: {
      args: Array<ColumnType>(dimensions).fill(integer()),
      returns: defineColumn({ type: element, nullable: true }),
      sql: (self, ...indexes) => sql`(${self})${subscripts(indexes)}`,
    },
    cardinality: { returns: integer(), sql: (self) => sql`cardinality(${self})` },
    concat: { args: ["self"], returns: "self", sql: (self, other) => sql`${self} || ${other}` },
  };
}

/** The element's type without a length or scale, which would cut or round the value that is looked for. */
function unlimitedName(element: SqlType): string {
  return element.sqlName?.replace(/\(.*\)/, "") ?? (element.length === undefined ? bareTypeName(element) : "varchar");
}

/** Applies `leaf` to each element of an array that must have exactly `dimensions` levels. */
function mapElements(
  value: unknown,
  dimensions: number,
  leaf: (element: unknown) => unknown,
  join: (items: unknown[]) => unknown,
): unknown {
  if (dimensions === 0) return leaf(value);
  if (!Array.isArray(value))
    throw new Error(`expected an array of ${dimensions} more dimension(s), got ${describeValue(value)}`);
  const items = value as unknown[];
  if (
    dimensions > 1 &&
    items.some((item) => Array.isArray(item) && (item.length === 0 || item.length !== (items[0] as unknown[]).length))
  ) {
    throw new Error("the inner arrays must all have the same length, and not be empty");
  }
  return join(Array.from(items, (item) => mapElements(item, dimensions - 1, leaf, join)));
}

const elements = new WeakMap<object, ColumnSettings>();

/** The elements of an array type that `array()` has made. */
export function elementOf({ custom }: SqlType): ColumnSettings | undefined {
  return custom && elements.get(custom);
}

function defineArray(element: SqlType, nullable: boolean, dimensions: number): unknown {
  const { encode, decode } = postgresCodec(element);
  const refuseNull = (): never => {
    throw new Error("an element is null; declare the element type nullable()");
  };
  const write = (value: unknown): string => {
    const canonical = toStored(element, nullable, value, "an element");
    if (canonical === null) return nullable ? "NULL" : refuseNull();
    return arrayElement(encode === undefined ? canonical : encode(canonical as never));
  };
  const read = (text: unknown): unknown => {
    if (Array.isArray(text)) throw new Error(`the array has more than ${dimensions} dimension(s)`);
    if (text === null) return nullable ? null : refuseNull();
    const value = decode(text);
    return element.custom?.decode === undefined ? value : element.custom.decode(value);
  };
  const brackets = "[]".repeat(dimensions);
  const definition = customType({
    base: nativeType(element.label + brackets, {
      sqlType: typeName(element) + brackets,
      requires: element.requires ?? [],
    }),
    encode: (value: unknown) => mapElements(value, dimensions, write, (items) => `{${items.join()}}`) as string,
    decode: (text) => mapElements(parseArrayText(text), dimensions, read, (items) => items),
    operators: operators(element, dimensions),
  })();
  elements.set(settingsOf(definition, "array()").type.custom!, { type: element, nullable });
  return definition;
}

/** Equal arrays are one type, so that a statement which names one is found in the cache again. */
const defined = new Map<string, unknown>();

/** An array of `element`, which is nullable if that is. Every value has exactly `dimensions` levels: one by default. */
export function array<T, K, const N extends Dimensions = 1>(
  element: ColumnType<T, K>,
  options?: { readonly dimensions?: N },
): ColumnDef<Nest<T, NoInfer<N>>, Custom<`native ${KindName<K>}[]`, ArrayOperators<T, K, NoInfer<N>>>> {
  const { type, nullable = false } = settingsOf(element, "The element of array()");
  const dimensions = options?.dimensions ?? 1;
  if (![1, 2, 3, 4, 5, 6].includes(dimensions) || type.family.endsWith("[]")) {
    throw new UsageError("An array has 1 to 6 dimensions; give them as array(element, { dimensions })");
  }
  const key = `${dimensions}${nullable}${type.id}`;
  if (!defined.has(key)) defined.set(key, defineArray(type, nullable, dimensions));
  return defined.get(key) as never;
}
