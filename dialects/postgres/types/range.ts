import { spelledCall, type CallSpelling } from "../../../lib/compiler/own-spelling.ts";
import { UsageError } from "../../../lib/errors.ts";
import { toStored } from "../../../lib/schema/canonical.ts";
import { defineColumn, settingsOf } from "../../../lib/schema/column-def.ts";
import { boolean, nativeType } from "../../../lib/schema/column-types.ts";
import type { ExprNode } from "../../../lib/schema/nodes.ts";
import { SqlType } from "../../../lib/schema/sql-type.ts";
import { requireNode } from "../../../lib/sql/brands.ts";
import { customType } from "../../../lib/sql/definitions/custom-type.ts";
import { wrap } from "../../../lib/sql/expression.ts";
import { oneOf, operand, operation } from "../../../lib/sql/operand.ts";
import { sql } from "../../../lib/sql/raw.ts";
import type { OrCustom } from "../../../types/calls.ts";
import type { ColumnDef, ColumnType } from "../../../types/column-def.ts";
import type { Operand, Operator, TypeReference } from "../../../types/custom-operators.ts";
import type { Expr } from "../../../types/expression.ts";
import type { Needs, Total } from "../../../types/facts.ts";
import type { Custom, KindName } from "../../../types/kinds.ts";
import type { AnyArgument, ArgumentFacts, Expression, Fitting } from "../../../types/typed.ts";
import { postgresCodec } from "../codecs.ts";

/** A square bracket says that the bound on that side is in the range. */
export type Bounds = "[)" | "[]" | "(]" | "()";

/** A bound of null leaves that side open. PostgreSQL gives ranges of whole numbers and of dates back as "[)". */
export type Range<T> = { lower: T | null; upper: T | null; bounds: Bounds } | "empty";

interface Returning<Args, Result> {
  readonly args: Args;
  readonly returns: Result;
}

type Test<Args> = Returning<Args, ColumnType<boolean, "boolean">>;

export interface RangeOperators<T, K> {
  /** Has all of the other range (`@>`). */
  readonly contains: Test<["self"]>;
  readonly containedBy: Test<["self"]>;
  /** Has a value in common with the other range (`&&`). */
  readonly overlaps: Test<["self"]>;
  /** Ends where the other range starts, or starts where it ends. */
  readonly adjacentTo: Test<["self"]>;
  /** Has the value. */
  readonly has: Test<[ColumnType<T, K>]>;
  readonly isEmpty: Test<[]>;
  /** Null if that side is open, or the range is empty. */
  readonly lower: Returning<[], ColumnType<T | null, K>>;
  readonly upper: Returning<[], ColumnType<T | null, K>>;
  readonly intersection: Returning<["self"], "self">;
  /** The smallest range that has both. */
  readonly span: Returning<["self"], "self">;
}

type Element = "integer" | "bigint" | "decimal" | "date" | "timestamp";
type RangeKind<T, K> = Custom<`native ${KindName<K>} range`, RangeOperators<T, K>>;

const BOUNDS: readonly Bounds[] = ["[)", "[]", "(]", "()"];

function sqlNameFor({ name, zoneless, label }: SqlType): string {
  const names: Record<string, string> = {
    integer: "int4range",
    bigint: "int8range",
    decimal: "numrange",
    date: "daterange",
    timestamp: zoneless === true ? "tsrange" : "tstzrange",
  };
  if (Object.hasOwn(names, name)) return names[name]!;
  throw new UsageError(`A range is of integers, bigints, decimals, dates or timestamps, not of ${label}`);
}

function operators(element: SqlType): Record<keyof RangeOperators<never, never>, Operator> {
  const item: ColumnType = defineColumn({ type: element });
  const bound: ColumnType = defineColumn({ type: element, nullable: true });
  const infix = (operator: string, returns: TypeReference = boolean()): Operator => ({
    args: ["self"],
    returns,
    sql: (self, other) => sql`${self} ${sql.unsafe(operator)} ${other}`,
  });
  return {
    contains: infix("@>"),
    containedBy: infix("<@"),
    overlaps: infix("&&"),
    adjacentTo: infix("-|-"),
    has: { args: [item], returns: boolean(), sql: (self, value) => sql`${self} @> ${asElement(value, element)}` },
    isEmpty: { returns: boolean(), sql: (self) => sql`isempty(${self})` },
    lower: { returns: bound, sql: (self) => sql`lower(${self})` },
    upper: { returns: bound, sql: (self) => sql`upper(${self})` },
    intersection: infix("*", "self"),
    span: { args: ["self"], returns: "self", sql: (self, other) => sql`range_merge(${self}, ${other})` },
  };
}

/** A range takes no other type than its own elements', however like it. */
function asElement(value: unknown, element: SqlType): Operand {
  return wrap(
    operation(
      "cast",
      [requireNode(value, "A range")],
      new SqlType({
        name: element.name,
        zoneless: element.zoneless,
        asString: element.name === "timestamp" || undefined,
      }),
    ),
  );
}

function defineRange(element: SqlType): ColumnType {
  const codec = postgresCodec(element);
  const write = (bound: unknown): string => {
    if (bound === null) return "";
    const canonical = toStored(element, false, bound, "a bound");
    return `"${String(codec.encode === undefined ? canonical : codec.encode(canonical as never))}"`;
  };
  const read = (text: string): unknown => {
    const bound = text === "" ? null : codec.decode(text.replaceAll('"', ""));
    return bound === null || element.custom?.decode === undefined ? bound : element.custom.decode(bound);
  };
  return customType({
    base: nativeType(`${element.name} range`, { sqlType: sqlNameFor(element) }),
    encode(value: Range<unknown>) {
      if (value === "empty") return value;
      if (!BOUNDS.includes(value.bounds))
        throw new Error(`expected "empty", or a lower, an upper and bounds such as "[)"`);
      return `${value.bounds[0]}${write(value.lower)},${write(value.upper)}${value.bounds[1]}`;
    },
    decode(text): Range<unknown> {
      if (text === "empty") return text;
      const [lower, upper] = text.slice(1, -1).split(",").map(read);
      return { lower, upper, bounds: `${text[0]}${text.at(-1)}` as Bounds };
    },
    operators: operators(element),
  })();
}

/** Equal ranges are one type, so that a statement which names one is found in the cache again. */
const defined = /* @__PURE__ */ new Map<string, ColumnType>();

function rangeFor(given: SqlType): ColumnType {
  const element = given.with({ sqlName: undefined, storage: undefined, wide: undefined });
  if (!defined.has(element.id)) defined.set(element.id, defineRange(element));
  return defined.get(element.id)!;
}

/** A range of the element type's values: `range(timestamp())` is a `tstzrange`. */
export function range<T, K extends OrCustom<Element>>(
  element: ColumnType<T, K>,
): ColumnDef<Range<NonNullable<T>>, RangeKind<NonNullable<T>, K>> {
  return rangeFor(settingsOf(element, "The element of range()").type) as never;
}

/** The range between two expressions. Where one is null, that side is open. */
export function rangeOf<T, F, K extends OrCustom<Element>, A extends AnyArgument<T> | null>(
  lower: Expression<T, F, K>,
  upper: Fitting<A, K>,
  bounds: Bounds = "[)",
): Expr<
  Range<NonNullable<T>>,
  Total<F | ArgumentFacts<A, NonNullable<T>>> | Needs<"ranges">,
  RangeKind<NonNullable<T>, K>
> {
  const start = requireNode(lower, "rangeOf()");
  const { type } = settingsOf(rangeFor(start.type), "rangeOf()");
  const end: ExprNode =
    upper === null
      ? { kind: "constant", constant: null, type: start.type }
      : operand(upper, start.type, "typed", "rangeOf()");
  const args = [start, end].map((node) => requireNode(asElement(wrap(node), start.type), "rangeOf()"));
  const options = [oneOf(bounds, BOUNDS, "The bounds of rangeOf()")];
  const standard: CallSpelling = ([from, to]) => `${type.sqlName}(${from}, ${to}, '${bounds}')`;
  return wrap({ ...spelledCall("rangeOf", args, type, { standard }, { needs: "ranges", options }), nulls: "never" });
}
