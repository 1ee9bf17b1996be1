import { UsageError } from "../../lib/errors.ts";
import { hasValue } from "../mapping/layout.ts";
import { copyValue } from "../rows/contents.ts";
import { chosenParent } from "../rows/parents.ts";
import { probe, PROBE, State, type Values } from "../rows/state.ts";
import { noteExposed, putValue } from "../rows/values.ts";
import { assignValidated, checkAssignable, validated } from "./assign.ts";
import { checkReaches, overriddenIn, refuseAccessor } from "./shadows.ts";

/** A state that is also the handler of its object's proxy. It has no `get`, so reading costs little. */
export class HandlerState extends State implements ProxyHandler<Values> {
  /** While a row becomes an object, its class's constructor and field initializers cannot overwrite it. */
  isLoading = false;

  has(target: Values, key: string | symbol): boolean {
    if (key !== PROBE) return key in target;
    probe.state = this;
    return true;
  }

  set(target: Values, key: string | symbol, value: unknown, receiver: object): boolean {
    const attribute = this.mapper.layout.attributes.get(key as string);
    if (this.isLoading && this.#isMapped(key)) return true;
    if (attribute !== undefined && receiver === this.object) return (assignValidated(this, attribute, value), true);
    if (!overriddenIn(this.mapper, target).has(key)) return Reflect.set(target, key, value, receiver);
    return checkReaches(this.mapper, key, () => Reflect.set(target, key, value, receiver));
  }

  /** A class field that repeats an attribute, such as `name!: string` or `karma = 0`, arrives here. */
  defineProperty(target: Values, key: string | symbol, descriptor: PropertyDescriptor): boolean {
    if (this.#isMapped(key) && ("get" in descriptor || "set" in descriptor)) refuseAccessor(this.mapper, key);
    if (!this.#isMapped(key) || !("value" in descriptor)) return Reflect.defineProperty(target, key, descriptor);
    if (descriptor.value === undefined) return true;
    const isField = this.isNew && !this.isLoading && descriptor.configurable === true;
    return isField
      ? this.#setDefault(key as string, descriptor.value)
      : this.set(target, key, descriptor.value, this.object);
  }

  /** A field's initial value gives way to what the constructor was given, and says nothing to merge(). */
  #setDefault(name: string, value: unknown): boolean {
    const { mapper } = this;
    if (mapper.declarations.has(name)) {
      const isEmpty =
        value === null ||
        (typeof value === "object" && Symbol.iterator in value && [...(value as Iterable<unknown>)].length === 0);
      return isEmpty || this.given!.includes(name) || this.set(this.values, name, value, this.object);
    }
    const composite = mapper.layout.composites.get(name);
    if (composite !== undefined) return composite.split(value).every(([{ key }, part]) => this.#setDefault(key, part));
    const attribute = mapper.attribute(name);
    const isGiven = this.given!.some((given) => (mapper.layout.synonyms.get(given) ?? given) === attribute.key);
    const isFromParent = mapper.hierarchy.references.some(
      (reference) => reference.keys.includes(attribute) && chosenParent(this, reference) !== undefined,
    );
    if (isGiven || isFromParent || this.original?.has(attribute.key) === true) return true;
    checkAssignable(this, attribute, value);
    putValue(this, attribute, copyValue(validated(mapper, attribute.key, value)));
    return true;
  }

  deleteProperty(target: Values, key: string | symbol): boolean {
    if (this.#isMapped(key))
      throw new UsageError(`${this.mapper.name}.${String(key)} cannot be deleted; to clear it, assign null`);
    return Reflect.deleteProperty(target, key);
  }

  #isMapped(key: string | symbol): boolean {
    const { layout, declarations } = this.mapper;
    return typeof key === "string" && (hasValue(layout, key) || declarations.has(key));
  }
}

/** For a class with values that cannot be watched. It sees which of them the program gets hold of. */
export class ExposingState extends HandlerState {
  get(target: Values, key: string | symbol, receiver: object): unknown {
    const value: unknown = Reflect.get(target, key, receiver);
    const attribute = typeof value === "object" && value !== null ? this.mapper.routines.opaque.get(key) : undefined;
    if (attribute !== undefined && Object.hasOwn(target, key)) noteExposed(this, attribute, value as object);
    return value;
  }
}
