// JSON values, arrays and Dates can change without being assigned. Each is therefore held in a form that reports its
// changes, so that a flush need not compare every object with a copy.

/** Makes a change to an attribute's value on behalf of the part of it that was touched. */
export interface Watcher {
  change<T>(apply: () => T): T;
}

class WatchedDate extends Date {
  readonly #watcher: Watcher;

  constructor(time: number, watcher: Watcher) {
    super(time);
    this.#watcher = watcher;
  }

  static {
    const methods = Date.prototype as unknown as Record<string, (...args: unknown[]) => unknown>;
    for (const name of Object.getOwnPropertyNames(methods).filter((method) => method.startsWith("set"))) {
      function set(this: WatchedDate, ...args: unknown[]): unknown {
        return this.#watcher.change(() => methods[name]!.apply(this, args));
      }
      Object.defineProperty(this.prototype, name, { value: set, writable: true, configurable: true });
    }
    // It prints as a Date, and libraries that copy one through its constructor get a plain one.
    Object.defineProperty(this.prototype, "constructor", { value: Date });
  }
}

function isContainer(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null || prototype === Array.prototype;
}

/** The container behind each proxy. */
const originals = new WeakMap<object, object>();

/** A copy that shares nothing that can change. Instances of other classes are taken to be immutable. */
export function copyValue(value: unknown): unknown {
  if (typeof value !== "object") return value;
  if (value instanceof Date) return new Date(value.getTime());
  if (!isContainer(value)) return value;
  const plain = originals.get(value) ?? value;
  if (Array.isArray(plain)) return plain.map(copyValue);
  return Object.fromEntries(Object.entries(plain).map(([key, item]) => [key, copyValue(item)]));
}

/** Watches the parts of a value as they are reached, so that a large document costs nothing until it is read. */
class ContainerHandler implements ProxyHandler<Record<string | symbol, unknown>> {
  readonly #watcher: Watcher;
  #proxies: WeakMap<object, object> | undefined;

  constructor(watcher: Watcher) {
    this.#watcher = watcher;
  }

  get(target: Record<string | symbol, unknown>, key: string | symbol): unknown {
    const item = target[key];
    if (typeof item !== "object" || item === null || !Object.hasOwn(target, key) || Object.isFrozen(target))
      return item;
    if (item instanceof Date)
      return item instanceof WatchedDate ? item : (target[key] = new WatchedDate(item.getTime(), this.#watcher));
    if (!isContainer(item)) return item;
    const proxies = (this.#proxies ??= new WeakMap());
    let proxy = proxies.get(item);
    if (proxy === undefined) {
      proxies.set(item, (proxy = new Proxy(item, this)));
      originals.set(proxy, item);
    }
    return proxy;
  }

  /** A part that moves within the value, as in a sort, stays itself; anything else is copied in. */
  #own(item: unknown): unknown {
    const original = typeof item === "object" && item !== null ? originals.get(item) : undefined;
    return original !== undefined && this.#proxies?.get(original) === item ? original : copyValue(item);
  }

  defineProperty(target: object, key: string | symbol, descriptor: PropertyDescriptor): boolean {
    const own = "value" in descriptor ? { ...descriptor, value: this.#own(descriptor.value) } : descriptor;
    return this.#watcher.change(() => Reflect.defineProperty(target, key, own));
  }

  deleteProperty(target: object, key: string | symbol): boolean {
    return this.#watcher.change(() => Reflect.deleteProperty(target, key));
  }
}

/** The value in a form that reports its changes. It takes the value over: nothing else may hold it. */
export function watch(value: unknown, watcher: Watcher): unknown {
  if (value instanceof Date) return new WatchedDate(value.getTime(), watcher);
  return isContainer(value) ? new Proxy(value, new ContainerHandler(watcher)) : value;
}
