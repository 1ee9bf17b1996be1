/** A workload that looks up each key in turn. */
export function oneByOne(keys: number[], find) {
  return async () => {
    const found = [];
    for (const key of keys) found.push(await find(key));
    return found;
  };
}
