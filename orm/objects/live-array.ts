/** Where a live array sends its changes. */
export interface ArrayChanges {
  push(items: readonly unknown[]): void;
  /** The array should be this from now on. */
  replace(items: readonly unknown[], sawHidden: boolean): void;
  /** Items after the last, which a change by this method sees though reading does not. */
  hidden?(method: unknown): readonly unknown[];
  /** Brings the array up to date before it is read. */
  refresh?(): void;
}

const MUTATORS = new Set<unknown>(["pop", "shift", "unshift", "splice", "sort", "reverse", "fill", "copyWithin"]);

/**
 * An array that reads as `items` and asks `changes` to make each change. A method is tried on a copy first, so that it
 * arrives as one change rather than as the steps by which the method shifts elements about.
 */
export function liveArray(items: unknown[], changes: ArrayChanges): unknown[] {
  function edit<T>(change: (copy: unknown[]) => T, method?: unknown): T {
    changes.refresh?.();
    const hidden = changes.hidden?.(method) ?? [];
    const copy = items.concat(hidden);
    const result = change(copy);
    changes.replace(Array.from(copy), hidden.length > 0);
    return result === copy ? (view as T) : result;
  }

  function push(...added: unknown[]): number {
    changes.push(added);
    changes.refresh?.();
    return items.length;
  }

  const view: unknown[] = new Proxy(items, {
    get(target, key) {
      if (key === "push") return push;
      if (MUTATORS.has(key))
        return (...args: unknown[]) =>
          edit((copy) => (Array.prototype[key as "splice"] as (...all: unknown[]) => unknown).apply(copy, args), key);
      // A loop that moves each member elsewhere must still meet them all.
      if (key === Symbol.iterator || key === "forEach")
        return (...args: unknown[]) => {
          changes.refresh?.();
          return (Array.prototype[key as "forEach"] as (...all: unknown[]) => unknown).apply(items.slice(), args);
        };
      if (key === "length" || key === "0") changes.refresh?.();
      return target[key as "length"];
    },
    set: (_, key, value) => edit((copy) => Reflect.set(copy, key, value)),
    deleteProperty: (_, key) => edit((copy) => copy.splice(Number(key), 1).length > 0),
  });
  return view;
}
