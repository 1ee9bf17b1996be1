// assign() and create() take data that may be a client's. All of it is checked before any object changes.
import { describeValue, UsageError, ValueError } from "../../lib/errors.ts";
import { assigned, isRequired, nodeOf, substitute, wrap } from "../../lib/for-orm/sql.ts";
import type { Entity } from "../../types/orm/attributes.ts";
import type { Assignable, EntityConstructor, NewValues, Patch, Unparsed } from "../../types/orm/patch.ts";
import { mapperOf } from "../mapping/brands.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import { entryOf } from "../mapping/grouping.ts";
import type { Mapper } from "../mapping/mapper.ts";
import { wholeColumn } from "../mapping/reflected-tables.ts";
import type { DeclaredAttribute, Relationship } from "../mapping/relationship.ts";
import { findDeclared, resolveAll } from "../mapping/resolve.ts";
import { isChanged } from "../rows/changes.ts";
import { mapsKeyedBy } from "../rows/membership.ts";
import { checkWritable } from "../rows/relate.ts";
import { relatedStates } from "../rows/related.ts";
import { findState, stateOf, type State, type Values } from "../rows/state.ts";
import { checkedMember, setColumn, validated } from "./assign.ts";
import { branchTaking } from "./choices.ts";
import {
  checkKeyAgrees,
  checkKeys,
  checkValue,
  columnsFor,
  entriesOf,
  isSupplied,
  within,
  type Allowed,
} from "./patch-checks.ts";
import { isProxyLoaded } from "./proxies.ts";

/** Data of more levels than this is no request that a program meant to take. */
const MAX_LEVELS = 20;

/** An expression goes on from the changes that are pending, as it would if they had been flushed. */
function afterPending(state: State, { column }: ColumnAttribute, value: unknown): unknown {
  const node = nodeOf(value);
  if (node === undefined || column === undefined) return value;
  const { keyByColumn } = state.mapper.layout;
  const composed = substitute(node, ({ info, source, label }) => {
    if (source !== column.table.qualifiedName)
      throw new UsageError(
        `An expression for ${column.label} can use only the columns of its own table, and not ${label}`,
      );
    const key = keyByColumn.get(wholeColumn(info!));
    return key !== undefined && isChanged(state, key) ? assigned(state.currentValue(key), info!) : undefined;
  });
  return composed === node ? value : wrap(composed);
}

/** The member whose primary key the data has. The parts of a key that come from the owner may be left out. */
function memberFor(
  data: Values,
  { target, reference, direction }: Relationship,
  members: () => readonly State[],
): State | "none" | undefined {
  const isInherited = (part: ColumnAttribute): boolean => direction === "toChildren" && reference!.keys.includes(part);
  const parts = target.layout.primaryKey.filter((part) => data[part.key] !== undefined || !isInherited(part));
  if (parts.length === 0 || parts.some(({ key }) => data[key] === undefined)) return undefined;
  return (
    members().find((member) => parts.every((part) => part.isSame(member.currentValue(part.key), data[part.key]))) ??
    "none"
  );
}

/** The changes that data asks for, gathered until all of them are known to be valid. */
class Patcher {
  readonly #steps: (() => void)[] = [];
  readonly #values = new Map<State, Map<string, unknown>>();
  /** The maps that are assigned, each with its members to be. */
  readonly #maps: [owner: State, Relationship, readonly object[]][] = [];
  #level = 0;

  apply(): void {
    this.#checkMapKeys();
    for (const step of this.#steps) step();
  }

  /** Members may trade their keys, so only the outcome is checked. */
  #checkMapKeys(): void {
    const rekeyed = [...this.#values].flatMap(([state, values]) =>
      [...values.keys()].flatMap((key) => mapsKeyedBy(state, key)),
    );
    const assigned = new Set(this.#maps.map(([owner, { slot }]) => owner.related?.[slot]));
    const outcomes = [
      ...this.#maps.map(([, relationship, objects]) => ({ relationship, objects })),
      ...[...new Set(rekeyed)].filter((members) => !assigned.has(members)),
    ];
    for (const { relationship, objects } of outcomes) {
      const keyOf = (state: State): unknown =>
        this.#values.get(state)?.get(relationship.keyBy!) ?? state.currentValue(relationship.keyBy!);
      const keys = [...new Set(objects)].map((object) => keyOf(stateOf(object))).filter((key) => key !== undefined);
      if (new Set(keys).size < keys.length)
        throw new ValueError(`${relationship.label} would have two members with the same '${relationship.keyBy}'`);
    }
  }

  change(state: State, entries: readonly [string, unknown][], allowed: Allowed): void {
    const { mapper } = state;
    checkKeys(mapper, entries, allowed);
    for (const [key, given] of entries.filter(([own]) => !mapper.declarations.has(own))) {
      for (const [attribute, part] of columnsFor(mapper, key, given)) {
        const value = this.#valid(state, attribute, afterPending(state, attribute, part));
        entryOf(this.#values, state, () => new Map()).set(attribute.key, value);
        this.#steps.push(() => setColumn(state, attribute, value));
      }
    }
    this.#relate(state, entries, allowed);
  }

  /** A validator may rely on its argument's type, but may also be what makes a value fit its column. */
  #valid(state: Pick<State, "mapper"> & Partial<State>, attribute: ColumnAttribute, given: unknown): unknown {
    const { mapper } = state;
    try {
      const value = validated(mapper, attribute.key, given, state.currentValue?.(attribute.key));
      checkValue(mapper, attribute, value);
      return value;
    } catch (error) {
      if (error instanceof TypeError) checkValue(mapper, attribute, given);
      throw error;
    }
  }

  /** An object with no relationships yet is in no session, so making it changes nothing. */
  create(mapper: Mapper, entries: readonly [string, unknown][], allowed: Allowed): State {
    checkKeys(mapper, entries, allowed);
    const columns = entries.filter(([key]) => !mapper.declarations.has(key));
    const parts = columns.flatMap(([key, value]) => columnsFor(mapper, key, value));
    let state: State;
    try {
      state = stateOf(new mapper.class(Object.fromEntries(columns)));
    } catch (error) {
      if (error instanceof TypeError || error instanceof UsageError)
        for (const [attribute, value] of parts) checkValue(mapper, attribute, value);
      throw error;
    }
    for (const [attribute] of parts) checkValue(mapper, attribute, state.currentValue(attribute.key));
    for (const attribute of mapper.layout.attributes.values()) {
      const { key, column } = attribute;
      if (
        column !== undefined &&
        isRequired(column) &&
        state.currentValue(key) === undefined &&
        !isSupplied(mapper, attribute)
      )
        throw new ValueError(`The data for a new ${mapper.name} lacks '${key}'`);
    }
    this.#relate(state, entries, allowed);
    return state;
  }

  #relate(state: State, entries: readonly [string, unknown][], allowed: Allowed): void {
    if (++this.#level > MAX_LEVELS) throw new ValueError(`The data is nested more than ${MAX_LEVELS} levels deep`);
    for (const [key, given] of entries) {
      const declared = findDeclared(state.mapper, key);
      if (declared === undefined) continue;
      const value = this.#related(state, declared, given, within(allowed, key));
      if (declared.kind === "relationship") {
        if (given === null && allowed?.includes(key) === false)
          throw new ValueError(`${declared.label} may not be set to null here; to allow that, list "${key}"`);
        if (declared.direction === "toParent")
          checkKeyAgrees(declared, entries, value === null ? null : stateOf(value));
        if (declared.holding === "map" && Array.isArray(value)) this.#maps.push([state, declared, value]);
      }
      this.#steps.push(() => ((state.object as Values)[key] = value));
    }
    this.#level--;
  }

  #related(owner: State, declared: DeclaredAttribute, given: unknown, allowed: Allowed): unknown {
    if (declared.kind === "choice")
      return given === null ? null : this.#object(owner, branchTaking(declared, given), given);
    const relationship = declared.kind === "proxy" ? declared.relationship : declared;
    const { holding, label } = relationship;
    checkWritable(relationship);
    if (holding === "query" && !owner.isNew)
      throw new UsageError(`${label} is never loaded, so it cannot be replaced; use its add() and remove()`);
    if (holding !== "one" && !Array.isArray(given) && !(given instanceof Set) && !(given instanceof Map))
      throw new ValueError(`${declared.label} takes an array, got ${describeValue(given)}`);
    if (declared.kind === "proxy") {
      if (!isProxyLoaded(owner, declared))
        throw new UsageError(`${declared.label} must be loaded before it is assigned; ask for it in with()`);
      const values =
        holding === "one" ? [given].filter((value) => value !== null) : [...(given as Set<unknown>).values()];
      const { target } = relationship;
      if (declared.next === undefined && declared.create === undefined)
        for (const value of values) this.#valid({ mapper: target }, target.attribute(declared.attribute), value);
      return given;
    }
    if (holding === "one") return given === null ? null : this.#member(owner, relationship, given, allowed);
    if (given instanceof Map)
      return new Map([...given].map(([key, object]) => [key, this.#object(owner, relationship, object)]));
    return [...(given as unknown[])].map((item) => this.#member(owner, relationship, item, allowed));
  }

  #object(owner: State, relationship: Relationship, object: unknown): object {
    return checkedMember(owner, relationship, object).object;
  }

  /** Data changes the member that it is about, or makes a new one. It never reaches a row that is not related already. */
  #member(owner: State, relationship: Relationship, given: unknown, allowed: Allowed): object {
    if (findState(given) !== undefined) return this.#object(owner, relationship, given);
    const { target, holding, label } = relationship;
    const entries = entriesOf(target, given);
    if (allowed?.length === 0)
      throw new ValueError(`${label} takes no data here; to allow some, list it as in "${relationship.key}.name"`);
    if (relationship.direction === "toChildren") checkKeyAgrees(relationship, entries, owner);
    const members = (): readonly State[] => {
      const loaded = holding === "query" ? [] : relatedStates(owner, relationship);
      if (loaded !== undefined) return loaded;
      throw new UsageError(`${label} must be loaded before data can change its objects; ask for it in with()`);
    };
    const member =
      memberFor(Object.fromEntries(entries), relationship, members) ?? (holding === "one" ? members()[0] : undefined);
    const { primaryKey } = target.layout;
    if (typeof member === "object") {
      this.change(
        member,
        entries.filter(([key]) => !primaryKey.some((part) => part.key === key)),
        allowed,
      );
      return member.object;
    }
    if (member === "none" && primaryKey.some(({ column }) => !isRequired(column!)))
      throw new ValueError(`${label} has no ${target.name} with the key that the data gives`);
    return this.create(target, entries, allowed).object;
  }
}

function checkList(allowed: unknown, subject: string): Allowed {
  resolveAll();
  if (allowed === undefined || (Array.isArray(allowed) && allowed.every((path) => typeof path === "string")))
    return allowed;
  throw new UsageError(
    `The third argument of ${subject} is an array of the attributes that may be set, got ${describeValue(allowed)}`,
  );
}

/**
 * Changes an object by data, and returns it. `undefined` is skipped, and an expression is computed by the UPDATE. With
 * `allowed`, any other key is refused; name those of nested data as in `"profile.motto"`.
 */
export function assign<T extends Entity, Data = never>(
  object: T,
  changes: NoInfer<Patch<T>> | Unparsed<Data>,
  allowed?: readonly NoInfer<Assignable<T>>[],
): T {
  const [state, patcher] = [stateOf(object, "assign()"), new Patcher()];
  patcher.change(state, entriesOf(state.mapper, changes), checkList(allowed, "assign()"));
  patcher.apply();
  return object;
}

/** A new object from data, which is checked as `assign()` checks it. It joins a session as any new object does. */
export function create<C extends EntityConstructor, Data = never>(
  of: C,
  values: NoInfer<NewValues<C>> | Unparsed<Data>,
  allowed?: readonly NoInfer<Assignable<InstanceType<C>>>[],
): InstanceType<C> {
  const [mapper, patcher] = [mapperOf(of, "create()"), new Patcher()];
  const { object } = patcher.create(mapper, entriesOf(mapper, values), checkList(allowed, "create()"));
  patcher.apply();
  return object as InstanceType<C>;
}
