// A process may hold several copies of the package: ESM beside CommonJS, two bundles, or one evaluated again by hot reload.

/** One value for all copies. A name whose value changes its form between versions must change too. */
export function shared<T>(name: string, create: () => T): T {
  return ((globalThis as unknown as Record<symbol, T>)[Symbol.for(`aludel.${name}`)] ??= create());
}

const ids = shared("ids", () => ({ next: 0 }));

/** A number that nothing else has. Cache keys are made of these, and one engine runs the statements of every copy. */
export function nextId(): number {
  return ids.next++;
}

/** Makes `instanceof` true for the objects of each class's namesakes in other copies. Subclasses are told apart as usual. */
export function recognizeCopies(classes: Record<string, abstract new (...args: never[]) => object>): void {
  for (const [name, Class] of Object.entries(classes)) {
    const brand = Symbol.for(`aludel.class.${name}`);
    Object.defineProperty(Class.prototype, brand, { value: true });
    Object.defineProperty(Class, Symbol.hasInstance, {
      value(this: unknown, value: unknown): boolean {
        if (this !== Class) return Function.prototype[Symbol.hasInstance].call(this, value);
        return typeof value === "object" && value !== null && brand in value;
      },
    });
  }
}
