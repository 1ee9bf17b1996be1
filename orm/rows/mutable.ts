// JSON values, arrays and Dates can change without being assigned. Each is therefore held in a form that reports its
// changes, so that a flush need not compare every object with a copy.
import { withDigitsOf } from "../../lib/for-orm/schema.ts";
import { copyValue, isContainer, PLAIN, setOwn, type Container } from "./contents.ts";
import { echoOf, mayBeFilled } from "./echo.ts";

/** Makes a change to an attribute's value on behalf of the part of it that was touched. */
export interface Watcher {
  change<T>(apply: () => T): T;
  /** Has each flush look at something that the value cannot hear of. */
  follow(check: () => void): void;
}

class WatchedDate extends Date {
  readonly #watcher: Watcher;

  constructor(date: Date, watcher: Watcher) {
    super(date.getTime());
    withDigitsOf(date, this);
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

/** Watches the parts of a value as they are reached, so that a large document costs nothing until it is read. */
class ContainerHandler implements ProxyHandler<Container> {
  readonly #watcher: Watcher;
  #proxies: WeakMap<object, object> | undefined;
  /** For each part that was assigned empty, what brings it up to date with the one that the program gave. */
  #echoes: WeakMap<object, () => void> | undefined;

  constructor(watcher: Watcher) {
    this.#watcher = watcher;
  }

  get(target: Container, key: string | symbol): unknown {
    if (key === PLAIN) return target;
    this.#echoes?.get(target)?.();
    const item = target[key];
    if (typeof item !== "object" || item === null || !Object.hasOwn(target, key) || Object.isFrozen(target))
      return item;
    if (item instanceof Date)
      return item instanceof WatchedDate ? item : (target[key] = new WatchedDate(item, this.#watcher));
    return isContainer(item) ? this.#proxyFor(item) : item;
  }

  #proxyFor(item: Container): object {
    const proxies = (this.#proxies ??= new WeakMap());
    return proxies.get(item) ?? proxies.set(item, new Proxy(item, this)).get(item)!;
  }

  /** A part that moves within the value, as in a sort, stays itself; anything else is copied in. */
  #own(item: unknown): unknown {
    const plain = isContainer(item) ? (item[PLAIN] as object | undefined) : undefined;
    if (plain !== undefined && this.#proxies?.get(plain) === item) return plain;
    const copy = copyValue(item);
    if (mayBeFilled(item)) this.echo(item, this.#proxyFor(copy as Container) as Container);
    return copy;
  }

  /** Makes what the program does to `given` happen to `view` too. */
  echo(given: Container, view: Container): void {
    const catchUp = echoOf(given, view);
    if (this.#echoes === undefined) {
      // These traps slow every walk of the value, so only a value that needs them has them.
      for (const trap of ["has", "ownKeys", "getOwnPropertyDescriptor"] as const) {
        const reflect = Reflect[trap] as (target: object, key: PropertyKey) => unknown;
        setOwn(this, trap, (target: object, key: PropertyKey) => (this.#echoes!.get(target)?.(), reflect(target, key)));
      }
    }
    (this.#echoes ??= new WeakMap()).set(view[PLAIN] as object, catchUp);
    this.#watcher.follow(catchUp);
  }

  defineProperty(target: object, key: string | symbol, descriptor: PropertyDescriptor): boolean {
    const own = "value" in descriptor ? { ...descriptor, value: this.#own(descriptor.value) } : descriptor;
    return this.#watcher.change(() => Reflect.defineProperty(target, key, own));
  }

  deleteProperty(target: object, key: string | symbol): boolean {
    this.#echoes?.get(target)?.();
    return this.#watcher.change(() => Reflect.deleteProperty(target, key));
  }
}

/**
 * The value in a form that reports its changes. It takes the value over: nothing else may hold it. If it is the copy of
 * an empty one that the program has `given`, it follows that.
 */
export function watch(value: unknown, watcher: Watcher, given?: unknown): unknown {
  if (value instanceof Date) return new WatchedDate(value, watcher);
  if (!isContainer(value)) return value;
  const handler = new ContainerHandler(watcher);
  const view = new Proxy(value, handler);
  if (mayBeFilled(given)) handler.echo(given, view as Container);
  return view;
}
