import { toHex } from "../../lib/compiler/codec.ts";
import { toCanonical } from "../../lib/schema/canonical.ts";
import type { SqlType } from "../../lib/schema/sql-type.ts";
import type { ColumnInfo } from "../../lib/schema/table-info.ts";
import { requireNode } from "../../lib/sql/brands.ts";
import type { ExprNode } from "../../lib/sql/nodes.ts";

let nextId = 0;

/** An attribute whose value is in the object's row: a column, or an expression over the row. */
export class ColumnAttribute {
  readonly id = nextId++;
  readonly key: string;
  /** Absent for an expression. */
  readonly column: ColumnInfo | undefined;
  readonly isDeferred: boolean;
  readonly isReadOnly: boolean;
  /** Whether a value can be an object, an array or a Date, which can change without being assigned. */
  readonly isMutable: boolean;
  readonly #expression: unknown;
  #node: ExprNode | undefined;

  constructor(key: string, column: ColumnInfo | undefined, isDeferred: boolean, expression?: unknown) {
    this.key = key;
    this.column = column;
    this.isDeferred = isDeferred;
    this.isReadOnly = column === undefined || column.settings.computed !== undefined;
    const type = this.isReadOnly ? undefined : column!.type;
    this.isMutable = type?.name === "json" || type?.name === "timestamp" || type?.custom?.decode !== undefined;
    this.#expression = expression;
  }

  /** The attribute over its tables' own names. An expression may be a function, which is called on first use. */
  get node(): ExprNode {
    const expression = this.#expression;
    return (this.#node ??=
      this.column?.nodeIn(this.column.table.qualifiedName) ??
      requireNode(
        typeof expression === "function" ? (expression as () => unknown)() : expression,
        `The attribute '${this.key}'`,
      ));
  }

  get type(): SqlType {
    return this.column?.type ?? this.node.type;
  }

  /** A primitive that is the same for values that the database takes to be the same. */
  identify(value: unknown): unknown {
    const { type } = this;
    const isItself =
      type.name === "integer" ? typeof value === "number" : type.name === "text" && typeof value === "string";
    if (isItself && type.custom === undefined) return value;
    const canonical = toCanonical(type, value, false, this.column?.label ?? this.key);
    return canonical instanceof Uint8Array ? toHex(canonical) : canonical;
  }

  isSame(a: unknown, b: unknown): boolean {
    if (Object.is(a, b)) return true;
    if (a === null || b === null || a === undefined || b === undefined) return false;
    try {
      return this.identify(a) === this.identify(b);
    } catch {
      // An invalid value is a change; the flush says what is wrong with it.
      return false;
    }
  }
}

/** One primitive for several values, or `undefined` if any of them is null or not yet known. */
export function identifyAll(attributes: readonly ColumnAttribute[], valueAt: (position: number) => unknown): unknown {
  let parts = "";
  for (let i = 0; i < attributes.length; i++) {
    const value = valueAt(i);
    if (value === null || value === undefined) return undefined;
    const part = attributes[i]!.identify(value);
    if (attributes.length === 1) return part;
    parts += `${String(part).length}:${String(part)}`;
  }
  return parts;
}
