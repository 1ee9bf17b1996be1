import type { ColumnAttribute } from "./column-attribute.ts";
import { assigner, picker, type Assign, type Pick } from "./copiers.ts";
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
  readonly pick: Pick;
  /** Has `undefined` for each of them. */
  readonly blank: Record<string, unknown>;
  readonly deferred: readonly ColumnAttribute[];
  readonly mutable: readonly ColumnAttribute[];
  readonly expressions: readonly ColumnAttribute[];
  /** The attributes for which a constructor must do more than copy what it is given. */
  readonly particular: readonly ColumnAttribute[];
  /** What the constructor was last given. The next call likely has the same. */
  lastGiven: Given = { keys: [], plain: [], others: [] };

  constructor({ attributes, discriminator }: Layout) {
    const all = [...attributes.values()];
    const keys = all.filter(({ isDeferred }) => !isDeferred).map(({ key }) => key);
    this.assign = assigner(keys);
    this.pick = picker(keys.map((key) => [key, key]));
    this.deferred = all.filter(({ isDeferred }) => isDeferred);
    this.mutable = all.filter(({ isMutable }) => isMutable);
    this.expressions = all.filter(({ column }) => column === undefined);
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
  }
}
