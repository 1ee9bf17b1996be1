import { nodeOf } from "../../lib/for-orm/sql.ts";
import type { ColumnAttribute } from "./column-attribute.ts";
import { assigner, objectFinder, picker, type Assign, type Picker } from "./copiers.ts";
import { NONE } from "./grouping.ts";
import type { Layout } from "./layout.ts";

/** The keys that a constructor was given values for: all of them, those that need only copying, and those that are no columns. */
export interface Given {
  readonly keys: readonly string[];
  readonly plain: readonly string[];
  readonly others: readonly string[];
}

/** What the loops that run for each object need of its class, worked out once. */
export class Routines {
  /** These two copy the attributes that are not deferred, which every object has as its own properties. */
  readonly assign: Assign;
  readonly pick: Picker;
  /** Has `undefined` for each of them. */
  readonly blank: Record<string, unknown>;
  readonly deferred: readonly ColumnAttribute[];
  readonly mutable: readonly ColumnAttribute[];
  readonly expressions: readonly ColumnAttribute[];
  readonly opaque: ReadonlyMap<unknown, ColumnAttribute>;
  /** The attributes that a flush must read after it has written an object: expressions, and what triggers set. */
  readonly readBack: readonly string[];
  /** The attributes for which a constructor must do more than copy what it is given. */
  readonly particular: readonly ColumnAttribute[];
  /** What a constructor is given must first go through validators or composites. */
  readonly convertsGiven: boolean;
  /** The hidden attributes that are not deferred. */
  readonly hidden: readonly string[];
  /** What the constructor was last given. The next call likely has the same. */
  lastGiven: Given = { keys: [], plain: [], others: [] };
  readonly #hasObject: (values: Record<string, unknown>) => boolean;

  constructor({ attributes, discriminator, readBack, validators, composites, hidden }: Layout) {
    const all = [...attributes.values()];
    const keys = all.filter(({ isDeferred }) => !isDeferred).map(({ key }) => key);
    this.convertsGiven = validators.size + composites.size > 0;
    this.hidden = keys.filter((key) => hidden.has(key));
    this.assign = assigner(keys);
    this.pick = picker(keys.map((key) => [key, key]));
    this.deferred = all.filter(({ isDeferred }) => isDeferred);
    this.mutable = all.filter(({ isMutable }) => isMutable);
    this.opaque = new Map(all.filter(({ mayBeOpaque }) => mayBeOpaque).map((each) => [each.key, each]));
    this.expressions = all.filter(({ column }) => column === undefined);
    this.readBack = [...this.expressions.map(({ key }) => key), ...readBack];
    this.particular = all.filter(
      ({ key, column, isDeferred, isMutable, isReadOnly }) =>
        isReadOnly ||
        isDeferred ||
        isMutable ||
        key === discriminator ||
        column!.nullable ||
        column!.settings.clientDefault !== undefined,
    );
    this.blank = this.pick(Object.create(null) as Record<string, unknown>);
    this.#hasObject = objectFinder(all.map(({ key }) => key));
  }

  /** The attributes whose values are SQL expressions. */
  sqlIn(values: Record<string, unknown>): readonly string[] {
    return this.#hasObject(values) ? Object.keys(values).filter((key) => nodeOf(values[key]) !== undefined) : NONE;
  }
}
