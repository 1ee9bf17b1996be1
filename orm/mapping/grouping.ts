export function groupBy<T, K>(items: readonly T[], keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  let lastKey: K | undefined;
  let group: T[] | undefined;
  for (const item of items) {
    const key = keyOf(item);
    // Neighbours mostly share a key.
    if (group === undefined || key !== lastKey) group = groups.get(key);
    if (group === undefined) groups.set(key, (group = [item]));
    else group.push(item);
    lastKey = key;
  }
  return groups;
}

/** The value under a key, which `make` gives if there is none yet. */
export function entryOf<K, V>(map: Map<K, V>, key: K, make: () => NoInfer<V>): V {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = make()));
  return value;
}

/** Many small lists are made for each row, nearly all of them empty. */
export const NONE: readonly never[] = [];

/** Adds an item to a set, and says whether it was not there before. */
export function addIfNew<T>(set: Set<T>, item: T): boolean {
  return set.size < set.add(item).size;
}
