import { nextId } from "../../lib/for-orm/runtime.ts";
import { toCanonical, toHex, type ColumnInfo, type SqlType } from "../../lib/for-orm/schema.ts";
import { nodeOf, requireNode, type ColumnNode, type ExprNode } from "../../lib/for-orm/sql.ts";

/** A key or a version must be read to its last digit, or two could pass for one. */
function exactType(column: ColumnInfo, isVersion = false): SqlType {
  const { type, table } = column;
  if (type.name !== "timestamp" || type.asString === true) return type;
  const keys = [table.primaryKey, ...table.uniques, ...table.foreignKeys];
  const isKey = table.primaryKey === undefined || keys.some((key) => key?.columns.includes(column));
  return isKey || isVersion ? type.with({ exact: true }) : type;
}

/** A column of a key, to select from its table to its last digit. */
export function keyNode(column: ColumnInfo, source = column.table.qualifiedName, type = exactType(column)): ColumnNode {
  const node = column.nodeIn(source);
  return type === column.type ? node : { ...node, key: `${node.key}!`, type };
}

interface AttributeSettings {
  readonly isDeferred?: boolean;
  readonly isVersion?: boolean;
  readonly expression?: unknown;
}

/** An attribute whose value is in the object's row: a column, or an expression over the row. */
export class ColumnAttribute {
  readonly id = nextId();
  readonly key: string;
  /** Absent for an expression. */
  readonly column: ColumnInfo | undefined;
  readonly isDeferred: boolean;
  readonly isReadOnly: boolean;
  /** Whether a value can be an object, an array or a Date, which can change without being assigned. */
  readonly isMutable: boolean;
  /** Whether a value can be bytes or an instance of a class, which can change without a way to hear of it. */
  readonly mayBeOpaque: boolean;
  readonly #expression: unknown;
  #node: ExprNode | undefined;
  #type: SqlType | undefined;

  constructor(
    key: string,
    column: ColumnInfo | undefined,
    { isDeferred = false, isVersion = false, expression }: AttributeSettings,
  ) {
    this.key = key;
    this.column = column;
    this.isDeferred = isDeferred;
    this.isReadOnly = column === undefined || column.settings.computed !== undefined;
    const type = this.isReadOnly ? undefined : column!.type;
    this.isMutable = type?.name === "json" || type?.name === "timestamp" || type?.custom?.decode !== undefined;
    this.mayBeOpaque = type?.name === "bytes" || type?.custom?.decode !== undefined;
    this.#expression = expression;
    this.#type = column && exactType(column, isVersion);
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
    return (this.#type ??= this.node.type);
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
    if (typeof a === "object" && typeof b === "object") {
      if (nodeOf(a) !== undefined || nodeOf(b) !== undefined) return false;
      if (a instanceof Uint8Array && b instanceof Uint8Array)
        return a.length === b.length && a.every((x, i) => x === b[i]);
    }
    try {
      return this.identify(a) === this.identify(b);
    } catch {
      // An invalid value is a change; the flush says what is wrong with it.
      return false;
    }
  }
}
