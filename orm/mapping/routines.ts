import type { ColumnAttribute } from "./column-attribute.ts";
import { assigner, picker, type Assign, type Pick } from "./copiers.ts";
import type { Layout } from "./layout.ts";

/** What the loops that run for each object need of its class, worked out once. */
export class Routines {
  /** These two copy the attributes that are not deferred, which every object has as its own properties. */
  readonly assign: Assign;
  readonly pick: Pick;
  readonly deferred: readonly ColumnAttribute[];
  readonly mutable: readonly ColumnAttribute[];
  readonly expressions: readonly ColumnAttribute[];
  /** The attributes for which a constructor must do more than copy what it is given. */
  readonly particular: readonly ColumnAttribute[];
  /** An attribute has the name of something that every object inherits, such as `toString`. */
  readonly hasInheritedName: boolean;
  /** The keys that the constructor was last given, and those of them that are not columns. The next call likely has the same. */
  lastGiven: { readonly keys: readonly string[]; readonly others: readonly string[] } = { keys: [], others: [] };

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
    this.hasInheritedName = all.some(({ key }) => key in Object.prototype);
  }
}
