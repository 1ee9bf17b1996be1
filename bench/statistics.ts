export function median(values: number[]) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The items, starting one further along in each round, so that none always runs first. */
export function rotated<T>(items: T[], round: number) {
  return items.map((_, i) => items[(i + round) % items.length]);
}

export const times = <T>(count: number, make: (i: number) => T) => Array.from({ length: count }, (_, i) => make(i));

export function chunks<T>(items: T[], size: number) {
  return times(Math.ceil(items.length / size), (i) => items.slice(i * size, (i + 1) * size));
}
