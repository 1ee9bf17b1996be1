import { describeValue, UsageError, ValueError } from "../../lib/errors.ts";
import type { ColumnInfo } from "../../lib/for-orm/schema.ts";
import { nodeOf } from "../../lib/for-orm/sql.ts";
import type { Composite, CompositeColumns, PartsOf } from "../../types/orm/composite.ts";
import type { ColumnAttribute } from "./column-attribute.ts";
import { namedColumns } from "./named-columns.ts";

type Parts = Record<string, unknown>;

class DeclaredComposite {
  readonly columns: Parts;
  readonly make: (parts: Parts) => unknown;

  constructor(columns: Parts, make: (parts: Parts) => unknown) {
    this.columns = columns;
    this.make = make;
  }
}

/**
 * One value over several columns, for a class's `composites`. `make` is given the columns' values under these names, and
 * a value that is assigned must have them under the same.
 */
export function composite<const C extends CompositeColumns, T extends PartsOf<C> = PartsOf<C>>(
  columns: C,
  make?: (parts: PartsOf<C>) => T,
): Composite<C, NoInfer<T>> {
  return new DeclaredComposite(columns, (make ?? ((parts) => parts)) as DeclaredComposite["make"]) as never;
}

/** A value object of a class, and the attributes that hold its parts. */
export class CompositeAttribute {
  readonly key: string;
  readonly parts: readonly (readonly [name: string, attribute: ColumnAttribute])[];
  readonly #make: DeclaredComposite["make"];

  constructor(key: string, declared: unknown, attributeOf: (column: ColumnInfo) => ColumnAttribute | undefined) {
    if (!(declared instanceof DeclaredComposite) || Object.keys(declared.columns).length === 0)
      throw new UsageError(`The composite '${key}' must be made by composite(), of at least one column`);
    this.key = key;
    this.#make = declared.make;
    this.parts = Object.entries(declared.columns).map(([name, given]) => {
      const [column] = namedColumns([given], `'${name}' in the composite '${key}'`) as [ColumnInfo];
      const attribute = attributeOf(column);
      if (attribute !== undefined && !attribute.isDeferred && !attribute.isReadOnly) return [name, attribute];
      throw new UsageError(
        `The composite '${key}' has ${column.label}, which must be a column of its class that is neither deferred nor computed`,
      );
    });
  }

  /** It is frozen, because a change inside it would reach no column. */
  valueOf(partOf: (name: string, attribute: ColumnAttribute) => unknown): unknown {
    const entries = this.parts.map(([name, attribute]) => [name, partOf(name, attribute)] as const);
    if (entries.every(([, part]) => part === null)) return null;
    if (entries.some(([, part]) => part === undefined || nodeOf(part) !== undefined)) return undefined;
    return Object.freeze(this.#make(Object.fromEntries(entries)));
  }

  /** What each of its attributes is to have for a value. */
  split(value: unknown): [ColumnAttribute, unknown][] {
    return this.parts.map(([name, attribute]) => {
      const part = value === null ? null : typeof value === "object" ? (value as Parts)[name] : undefined;
      if (part !== undefined && (part !== null || attribute.column!.nullable)) return [attribute, part];
      throw new ValueError(
        `Invalid value for '${this.key}': expected an object that has '${name}', got ${describeValue(value)}`,
      );
    });
  }
}
