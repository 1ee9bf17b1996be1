import type { Feature, Features } from "../../types/features.ts";
import { UsageError } from "../errors.ts";
import { byteLength } from "../schema/names.ts";
import type { BindRole, InPackedNode, ParamNode } from "../schema/nodes.ts";
import type { Slot } from "../schema/slot.ts";
import type { SqlType } from "../schema/sql-type.ts";
import { encodeValue, listBinding, paramBinding, type Binder } from "./binder.ts";
import { toHex } from "./codec.ts";
import { tableName, type QualifiedName, type SqlDialect } from "./sql-dialect.ts";

const FEATURE_NAMES: Features = {
  insertReturning: "RETURNING on INSERT",
  updateReturning: "RETURNING on UPDATE",
  deleteReturning: "RETURNING on DELETE",
  fullJoin: "FULL JOIN",
  lateral: "lateral joins",
  correlatedDerivedTable:
    "correlated subqueries in FROM, which a correlated in() needs for a limit, and nested() for a grouped, distinct or combined query",
  distinctOn: "DISTINCT ON",
  intersectAll: "INTERSECT ALL or EXCEPT ALL",
  rowLocks: "row locks",
  lockOf: "row locks limited to some tables",
  shareLockWaiting: "NOWAIT or SKIP LOCKED on a shared lock",
  lockOptional: "row locks on the optional side of an outer join; name the other tables in 'of'",
  lockComputed:
    "row locks beside a window function, inside a set operation, or on a subquery whose rows are not a table's",
  recursiveLimits: "ORDER BY, LIMIT, set operations or subqueries over the CTE in the step of a recursive CTE",
  recursiveGroups: "GROUP BY or window functions in the step of a recursive CTE",
  recursiveDistinct: "DISTINCT in the step of a recursive CTE; pass { distinct: true } to recursiveCte()",
  upsertWhere: "conditions on an upsert",
  writableCte: "INSERT, UPDATE or DELETE inside WITH",
  fullTextSearch: "tsvector full-text search",
  partialIndex: "partial indexes",
  expressionIndex: "indexes on expressions",
  materializedView: "materialized views",
  deferrableForeignKey: "deferrable foreign keys",
  merge: "MERGE; use an upsert",
  explain: "EXPLAIN",
  explainAnalyze: "EXPLAIN ANALYZE",
  timeZones: "named time zones",
  regularExpressions: "regular expressions",
  listAggregates: "arrayAgg(), percentiles, or distinct() on stringAgg()",
  tableFunctions: "table functions",
  arrays: "arrays",
  intervals: "interval type",
  ranges: "range types",
  notifications: "LISTEN or NOTIFY",
  fts5: "FTS5 tables",
  fullTextIndex: "FULLTEXT indexes",
};

export function requireFeature(dialect: SqlDialect, feature: Feature): void {
  if (!dialect.features.has(feature)) throw new UsageError(`${dialect.name} has no ${FEATURE_NAMES[feature]}`);
}

/**
 * The first layer of the compiler: names, literals and placeholders.
 *
 * Until `finish`, a placeholder is its binder's number between two NUL characters, which no name, literal or SQL text
 * can hold. Compiled pieces can therefore be reordered, repeated and compared as plain strings.
 */
export abstract class SqlWriter {
  readonly dialect: SqlDialect;
  /** Values are written as literals, for DDL, which cannot bind any. */
  protected readonly inline: boolean;
  readonly #binders: Binder[] = [];
  readonly #marks = new Map<string, string>();

  /** Whether one placeholder can be used twice, as `$1` can and `?` cannot. */
  protected readonly numbersPlaceholders: boolean = false;
  /** A database may cut a longer name short without a word. */
  protected readonly maxNameBytes: number = Infinity;

  constructor(dialect: SqlDialect, inline: boolean) {
    this.dialect = dialect;
    this.inline = inline;
  }

  require(feature: Feature): void {
    requireFeature(this.dialect, feature);
  }

  /** Every identifier goes through here. */
  identifier(name: string): string {
    if (name.length * 3 > this.maxNameBytes && byteLength(name) > this.maxNameBytes) {
      throw new UsageError(`The name '${name}' is longer than ${this.dialect.name}'s ${this.maxNameBytes} bytes`);
    }
    if (name.includes("\0")) throw new UsageError(`The name ${JSON.stringify(name)} has a NUL character`);
    return this.quoteName(name);
  }

  protected quoteName(name: string): string {
    return `"${name.replaceAll('"', '""')}"`;
  }

  qualifiedName({ schema, name }: QualifiedName): string {
    return schema === undefined ? this.identifier(name) : `${this.identifier(schema)}.${this.identifier(name)}`;
  }

  tableName(table: QualifiedName): string {
    return this.qualifiedName(tableName(this.dialect, table));
  }

  /** Every string that is written into SQL goes through here. */
  string(text: string): string {
    if (text.includes("\0")) throw new UsageError("Text that is written into SQL cannot have a NUL character");
    return this.quoteString(text);
  }

  protected quoteString(text: string): string {
    return `'${text.replaceAll("'", "''")}'`;
  }

  protected booleanLiteral(value: boolean): string {
    return value ? "TRUE" : "FALSE";
  }

  protected bytesLiteral(hex: string): string {
    return `X'${hex}'`;
  }

  /** A canonical value as SQL text. */
  literal(value: unknown, type: SqlType, label: string): string {
    if (value === null) return "NULL";
    if (typeof value === "boolean") return this.booleanLiteral(value);
    const encoded = encodeValue({ encode: this.dialect.codec(type).encode, label }, value);
    if (encoded instanceof Uint8Array) return this.bytesLiteral(toHex(encoded));
    const text = String(encoded);
    const isNumber = (type.family === "number" || typeof encoded !== "string") && /^-?\d/.test(text);
    if (!isNumber) return this.string(text);
    return text.startsWith("-") ? `(${text})` : text;
  }

  /** The placeholder for the nth value, counting from 1. */
  protected placeholder(_position: number): string {
    return "?";
  }

  /** Says a bound value's type in SQL, where the database could not tell it from the role. */
  protected abstract typed(placeholder: string, type: SqlType, role: BindRole): string;

  #mark(identity: string, create: () => Binder): string {
    let mark = this.#marks.get(identity);
    if (mark === undefined) this.#marks.set(identity, (mark = `\0${this.#binders.push(create()) - 1}\0`));
    return mark;
  }

  protected bindValue(value: unknown, type: SqlType, role: BindRole, label = `a ${type.label} value`): string {
    if (this.inline) {
      const literal = this.literal(value, type, label);
      return role === "typed" && type.family !== "number" && type.name !== "text"
        ? this.typed(literal, type, role)
        : literal;
    }
    const slot = (value as Slot).position;
    const create = (): Binder => ({ slot, param: undefined, type, encode: this.dialect.codec(type).encode, label });
    return this.typed(this.#mark(`${slot} ${role} ${type.id}`, create), type, role);
  }

  protected bindParam(node: ParamNode): string {
    const { name, role, type, nullable } = node;
    const label = this.#paramLabel(name);
    const { encode } = this.dialect.codec(type);
    const create = (): Binder => ({ slot: -1, param: paramBinding(node), type, encode, label });
    return this.typed(this.#mark(`${role} ${nullable} ${type.id} ${label}`, create), type, role);
  }

  #paramLabel(name: string): string {
    if (this.inline) throw new UsageError(`A table or view definition cannot use the parameter '${name}'`);
    return `parameter '${name}'`;
  }

  /** Binds a long IN list as one value of `type`. `pack` is given the encoded values, in an array for each operand. */
  protected bindList(node: InPackedNode, type: SqlType, pack: (columns: unknown[][]) => unknown, part = 0): string {
    const encoders = node.operands.map((operand) => this.dialect.codec(operand.type).encode);
    const encode = (columns: never[][]): unknown =>
      pack(columns.map((values, i) => (encoders[i] === undefined ? values : values.map(encoders[i]))));
    if (node.param === undefined && this.inline) return this.string(String(encode(node.value as never[][])));

    const slot = node.param === undefined ? (node.value as Slot).position : -1;
    const param = node.param === undefined ? undefined : listBinding(node.param, node.operands);
    const label = node.param === undefined ? "the list of in()" : this.#paramLabel(node.param);
    const identity = `list ${part} ${slot} ${node.operands.map((operand) => operand.type.id).join()} ${label}`;
    return this.#mark(identity, () => ({ slot, param, type, encode, label }));
  }

  /** Replaces the marks with placeholders, and lists the binders in their order. */
  finish(text: string): { sql: string; binders: Binder[] } {
    const pieces = text.split("\0");
    const binders: Binder[] = [];
    const positions = new Map<string, number>();
    for (let i = 1; i < pieces.length; i += 2) {
      const mark = pieces[i]!;
      const position = positions.get(mark) ?? binders.push(this.#binders[Number(mark)]!);
      if (this.numbersPlaceholders) positions.set(mark, position);
      pieces[i] = this.placeholder(position);
    }
    return { sql: pieces.join(""), binders };
  }
}
