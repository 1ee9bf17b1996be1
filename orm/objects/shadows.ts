// An accessor of the user's class that has the name of a mapped attribute would take assignments that no flush then sees.
import { UsageError } from "../../lib/errors.ts";
import { hasValue } from "../mapping/layout.ts";
import type { Mapper } from "../mapping/mapper.ts";

/** The prototypes whose accessors are the mapping's own. */
const mappedPrototypes = new WeakSet<object>();
let reached = 0;

export function noteAccessors(prototype: object): void {
  mappedPrototypes.add(prototype);
}

/** Called by each setter of the mapping. */
export function noteReached(): void {
  reached++;
}

export function refuseAccessor({ name }: Mapper, key: string | symbol): never {
  throw new UsageError(
    `${name} has an accessor '${String(key)}' that hides the mapped attribute of that name, so what is assigned to it would not be saved; ` +
      "give the accessor another name",
  );
}

/** Refuses a class that has an accessor for a column. Returns its other mapped names that have one, which may call `super`. */
function overriddenKeys(mapper: Mapper, prototype: object): Set<unknown> {
  const { layout, declarations } = mapper;
  const overridden = new Set<unknown>();
  for (let own: object | null = prototype; own !== null; own = Object.getPrototypeOf(own) as object | null) {
    if (mappedPrototypes.has(own)) continue;
    for (const [key, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(own))) {
      if ("value" in descriptor || key === "__proto__") continue;
      if (layout.attributes.has(key)) refuseAccessor(mapper, key);
      if (hasValue(layout, key) || declarations.has(key)) overridden.add(key);
    }
  }
  return overridden;
}

const checked = new WeakMap<object, Set<unknown>>();
let last: { readonly prototype: object; readonly keys: Set<unknown> } | undefined;

/** `overriddenKeys` of an object's class, which is looked at once. */
export function overriddenIn(mapper: Mapper, object: object): Set<unknown> {
  const prototype = Object.getPrototypeOf(object) as object;
  if (last?.prototype === prototype) return last.keys;
  const keys = checked.get(prototype) ?? checked.set(prototype, overriddenKeys(mapper, prototype)).get(prototype)!;
  return (last = { prototype, keys }).keys;
}

/** Runs an assignment to such a name, and refuses the class if that does not reach the mapping. */
export function checkReaches(mapper: Mapper, key: string | symbol, assign: () => boolean): boolean {
  const before = reached;
  return assign() && (reached > before || refuseAccessor(mapper, key));
}
