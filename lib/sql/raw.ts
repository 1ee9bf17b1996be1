import type { InterpolatedFacts, InterpolatedScope, Interpolation, Sql } from "../../types/raw.ts";
import { UsageError, ValueError } from "../errors.ts";
import { toCanonical } from "../schema/canonical.ts";
import { declaredNulls, settingsOf } from "../schema/column-def.ts";
import { checkName } from "../schema/names.ts";
import type { RawNode, RawPart, TextNode } from "../schema/nodes.ts";
import { typeOfPrimitive, UNKNOWN, WIDE_INTEGER } from "../schema/sql-type.ts";
import {
  describeArgument,
  EXPRESSION,
  findSource,
  findStatement,
  nodeOf,
  orderingOf,
  placeholderOf,
  STATEMENT,
} from "./brands.ts";
import { ScalarBuilder, wrap } from "./expression.ts";
import { derivedColumn, queryOf } from "./query-columns.ts";
import { flatProjection } from "./source.ts";
import { StatementBuilder } from "./statement.ts";

class SqlBuilder extends ScalarBuilder {
  readonly [STATEMENT]: TextNode;
  memo: unknown;

  constructor(strings: readonly string[], parts: readonly RawPart[]) {
    if (strings.some((text) => typeof text !== "string" || text.includes("\0"))) {
      throw new UsageError("SQL text must be a string with no NUL character and no invalid escape; bind it instead");
    }
    const text: RawNode = { kind: "raw", strings, parts, type: UNKNOWN };
    super(text);
    this[STATEMENT] = { kind: "text", text, projection: undefined };
  }

  as(definition: unknown): unknown {
    const settings = settingsOf(definition, "as()'s argument");
    return wrap({ kind: "retype", operand: this[EXPRESSION], nulls: declaredNulls(settings), type: settings.type });
  }

  rows(definitions: Record<string, unknown>): StatementBuilder {
    const keys = Object.keys(definitions);
    const columns = keys.map((key) => {
      const { name = key, type, nullable = false } = settingsOf(definitions[key], `'${key}' in rows()`);
      return derivedColumn("", { name, label: `'${key}'`, type, nullable });
    });
    return new StatementBuilder({ ...this[STATEMENT], projection: flatProjection(keys, columns) });
  }
}

function toPart(item: unknown): RawPart {
  const part = nodeOf(item) ?? orderingOf(item) ?? findSource(item)?.from;
  if (part !== undefined) return part;
  if (findStatement(item) !== undefined) return queryOf(item, "The sql tag");
  const name = placeholderOf(item);
  if (name !== undefined) return { kind: "param", name, role: "raw", nullable: true, type: UNKNOWN };
  if (item === null) return { kind: "constant", constant: null, type: UNKNOWN };
  const type = Number.isSafeInteger(item) ? WIDE_INTEGER : typeOfPrimitive(item);
  if (type === undefined) {
    const remedy = Array.isArray(item) ? "use sql.join() for a list, or " : "";
    throw new ValueError(`The sql tag cannot bind ${describeArgument(item)}; ${remedy}give it a type with literal()`);
  }
  return { kind: "value", value: toCanonical(type, item, false, "the sql tag"), role: "raw", type };
}

type FactsIn<Item> = Exclude<InterpolatedFacts<Item>, InterpolatedScope<Item>>;

export interface SqlTag {
  /** SQL text. Interpolated values are bound; tables, columns and queries are written as SQL. */
  <Items extends Interpolation[]>(strings: TemplateStringsArray, ...items: Items): Sql<FactsIn<Items[number]>>;
  /** A quoted name; several are joined with dots. */
  identifier(...names: [string, ...string[]]): Sql<never>;
  /** The items with commas, or another separator, between them. */
  join<Item extends Interpolation>(items: readonly Item[], separator?: Sql<never>): Sql<FactsIn<Item>>;
  /** Text that goes into the statement exactly as it is. Never pass it anything that a user wrote. */
  unsafe(text: string): Sql<never>;
}

function tag(strings: TemplateStringsArray, ...items: unknown[]): SqlBuilder {
  if (!Array.isArray(strings) || !("raw" in strings)) {
    throw new UsageError("sql is a template tag: write sql`...`. For text that you trust, use sql.unsafe().");
  }
  return new SqlBuilder(strings, items.map(toPart));
}

function identifier(...names: string[]): SqlBuilder {
  return new SqlBuilder(["", ""], [{ kind: "identifier", names: names.map((name) => checkName(name, "A name")) }]);
}

function join(items: readonly unknown[], separator: unknown = unsafe(", ")): SqlBuilder {
  const between = nodeOf(separator);
  if (between === undefined) throw new UsageError("The separator of sql.join() must be SQL, such as sql` OR `");
  const parts = items.flatMap((item, i) => (i === 0 ? [toPart(item)] : [between, toPart(item)]));
  return new SqlBuilder(Array<string>(parts.length + 1).fill(""), parts);
}

function unsafe(text: string): SqlBuilder {
  return new SqlBuilder([text], []);
}

export const sql = Object.assign(tag, { identifier, join, unsafe }) as unknown as SqlTag;
