import { entryOf, NONE } from "../mapping/grouping.ts";
import { exactKey } from "../mapping/keys.ts";
import type { Reference } from "../mapping/reference.ts";
import type { State } from "./state.ts";

/** The children that have been given a key since the last flush whose parent is not in memory, by that key. */
export class Strays {
  readonly byReference = new Map<Reference, Map<string, { readonly values: unknown[]; readonly children: State[] }>>();

  add(child: State, reference: Reference): void {
    const values = reference.parentValues((key) => child.values[key]);
    const key = reference.isDirect && reference.toChildren.length > 0 ? exactKey(values) : undefined;
    if (key === undefined) return;
    const byKey = entryOf(this.byReference, reference, () => new Map());
    entryOf(byKey, key, () => ({ values, children: [] })).children.push(child);
  }

  /** Notes a child that was given the key which it had. That only counts against others that were given it before. */
  addAgain(child: State, reference: Reference): void {
    // In a collection with a position, it would go to the end.
    if (reference.toChildren.some(({ position }) => position !== undefined)) return;
    const key = exactKey(reference.parentValues((each) => child.values[each]));
    if (key !== undefined) this.byReference.get(reference)?.get(key)?.children.push(child);
  }

  /** Takes out those that were given this key, in the order in which they were. */
  take(reference: Reference, values: readonly unknown[]): readonly State[] {
    const [byKey, key] = [this.byReference.get(reference), exactKey(values)!];
    const children = byKey?.get(key)?.children ?? NONE;
    byKey?.delete(key);
    return children;
  }
}
