import type { ColumnInfo } from "../../lib/for-orm/schema.ts";
import type { Context } from "../context/context.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import { entryOf, groupBy, NONE } from "../mapping/grouping.ts";
import { convertKey, exactKey, looseKey } from "../mapping/keys.ts";
import type { Mapper } from "../mapping/mapper.ts";
import { routesInto, type Route } from "../mapping/routes.ts";
import type { State, Values } from "../rows/state.ts";
import { isSameKey } from "./assignments.ts";
import { columnValues, noChange, type Change, type ChosenParent } from "./changes.ts";
import { attributesFor, partOn, tablesOf } from "./repercussions.ts";

/** A value that one row takes from another, which the database has yet to give that. */
interface Copy {
  readonly into: Values;
  readonly attribute: ColumnAttribute;
  readonly source: Change;
  readonly from: ColumnAttribute;
}

/** The rows whose keys change at the source of a route, by the key that each had. */
type Rekeyed = Map<string | undefined, Change>;

function attributeOf({ state: { mapper } }: Change, column: ColumnInfo): ColumnAttribute | undefined {
  return mapper.layout.attributes.get(mapper.layout.keyByColumn.get(column)!);
}

function mayChange({ keys, parents }: Change, key: string): boolean {
  return (
    keys?.has(key) === true ||
    parents.some(({ reference, isOther }) => isOther && reference.keys.some((part) => part.key === key))
  );
}

/** Works out the keys of a flush's rows: those that they take from their parents, and those that the database carries into them. */
export class Keys {
  /** The objects that the flush does not write, and whose keys it changes all the same. */
  readonly followers: Change[] = [];
  readonly #context: Context;
  readonly #changes: readonly Change[];
  readonly #rekeyed = new Map<Route, Rekeyed>();
  readonly #copies = new Map<Change, Copy[]>();
  #byState: Map<State, Change> | undefined;

  constructor(context: Context, changes: readonly Change[], roots: readonly Mapper[]) {
    this.#context = context;
    this.#changes = changes;
    const routes = roots.flatMap(tablesOf).flatMap(({ table }) => routesInto(table));
    const updates = routes.length === 0 ? NONE : changes.filter(({ kind }) => kind === "update");
    for (const route of routes) {
      const { source, sourceColumns } = route;
      const changesKey = (change: Change): boolean =>
        change.state.mapper.layout.parts.some(({ table }) => table === source) &&
        sourceColumns.some((column) => mayChange(change, attributeOf(change, column)?.key ?? ""));
      const rekeyed = new Map(
        updates
          .filter(changesKey)
          .map((change) => [exactKey(columnValues(change, sourceColumns, change.stored) ?? [null]), change]),
      );
      rekeyed.delete(undefined);
      if (rekeyed.size > 0) this.#rekeyed.set(route, rekeyed);
    }
  }

  get hasRekeyed(): boolean {
    return this.#rekeyed.size > 0;
  }

  #changeOf(state: State): Change {
    const byState = (this.#byState ??= new Map(this.#changes.map((change) => [change.state, change])));
    return entryOf(byState, state, () => this.followers[this.followers.push(noChange(state)) - 1]!);
  }

  /** Finds the objects that have a key which changes, also in a spelling that only the database takes for it. */
  async findFollowers(): Promise<void> {
    const { workspace, database } = this.#context;
    for (const [{ columns, sourceColumns }, rekeyed] of this.#rekeyed) {
      const keyOf = (change: Change): unknown[] => columnValues(change, sourceColumns, change.stored)!;
      for (const root of workspace.identityMap.classes()) {
        const attributes = partOn(root, columns[0]!.table) && attributesFor(root, columns);
        for (const source of attributes ? rekeyed.values() : NONE)
          for (const state of workspace.identityMap.find(root, attributes!, keyOf(source))) this.#changeOf(state);
      }
      const bySpelling = groupBy([...rekeyed.values()], (source) => looseKey(keyOf(source)));
      const held = [...this.#changes, ...this.followers].flatMap((change) =>
        [change.stored, change.row].map((values) => columnValues(change, columns, values) ?? [null]),
      );
      for (const [spelling, [values]] of groupBy(held, exactKey)) {
        for (const source of rekeyed.has(spelling) ? NONE : (bySpelling.get(looseKey(values!)) ?? NONE))
          if (await isSameKey(database, sourceColumns, keyOf(source), values!)) rekeyed.set(spelling, source);
      }
    }
  }

  resolveAll(): void {
    if (this.hasRekeyed) for (const change of [...this.#changes, ...this.followers]) this.#resolve(change);
    else for (const change of this.#changes) if (change.parents.length > 0) this.#resolve(change);
  }

  #resolve(change: Change): void {
    if (change.isResolved) return;
    change.isResolved = true;
    const touched = change.keys === undefined && !this.hasRekeyed ? undefined : new Set<string>();
    if (this.hasRekeyed) this.#followDatabase(change, touched!);
    for (const chosen of change.parents) this.#followParent(change, chosen, touched);
    const { keys, row, located, parents, state } = change;
    if (keys === undefined) return;
    for (const key of touched!) {
      const isCarried = row[key] === undefined && located[key] === undefined && !mayChange(change, key);
      if (isCarried || (row[key] !== undefined && state.mapper.attribute(key).isSame(row[key], located[key])))
        keys.delete(key);
      else keys.add(key);
    }
    for (const { reference, isOther } of parents) if (isOther) for (const { key } of reference.keys) keys.add(key);
  }

  #copy(change: Change, into: Values, attribute: ColumnAttribute, source: Change, from: ColumnAttribute): void {
    const value = (into[attribute.key] = convertKey(source.row[from.key], from.type, attribute.type));
    if (value === undefined) entryOf(this.#copies, change, () => []).push({ into, attribute, source, from });
  }

  #followParent(change: Change, chosen: ChosenParent, touched: Set<string> | undefined): void {
    const { reference, parent, isByKey, isOther, deletedKey } = chosen;
    const { keys, parentKeys } = reference;
    const { row } = change;
    // The database would clear the key, and this way the row need not be written before the parent goes.
    if (deletedKey !== undefined && isOther && reference.constraint?.onDelete === "set null") {
      for (const key of reference.nullableKeys) row[key] = null;
      return;
    }
    const source = parent.isNew || this.hasRekeyed ? this.#changeOf(parent) : undefined;
    // The parent's key may in turn be its own parent's. Any other link of a long chain is not followed, for the stack's sake.
    const isInherited = ({ reference: own }: ChosenParent): boolean =>
      own.keys.some((part) => parentKeys.some(({ key }) => key === part.key));
    if (
      source !== undefined &&
      (source.parents.some(isInherited) ||
        (this.hasRekeyed && !source.parents.some((own) => own.reference === reference)))
    )
      this.#resolve(source);
    const values = source?.row ?? deletedKey ?? parent.values;
    for (let i = 0; i < keys.length; i++) {
      const attribute = keys[i]!;
      touched?.add(attribute.key);
      const value = reference.keyFrom(values, i);
      if (isByKey && value !== undefined && looseKey([value]) === looseKey([row[attribute.key]])) continue;
      // The key of the parent that it leaves is no longer to be copied in.
      const earlier = this.#copies.get(change);
      if (earlier !== undefined)
        this.#copies.set(
          change,
          earlier.filter((copy) => copy.into !== row || copy.attribute.key !== attribute.key),
        );
      if (source === undefined) row[attribute.key] = value;
      else this.#copy(change, row, attribute, source, parentKeys[i]!);
    }
    if (source === undefined) return;
    // A key that is known orders the rows by its value.
    if (keys.some(({ key }) => row[key] === undefined) && (source.kind === "insert" || (source.keys?.size ?? 0) > 0))
      change.after = [...change.after, [source, reference]];
    if (source.after.length > 0 && source.kind !== "insert")
      change.after = [...change.after, ...source.after.filter(([, by]) => by === undefined)];
  }

  #followDatabase(change: Change, touched: Set<string>): void {
    const { state, kind, row, stored, parents } = change;
    const [assigned, given, located] = [
      new Set([...(change.keys ?? NONE), ...change.named]),
      { ...row },
      new Set<string>(),
    ];
    for (const route of state.mapper.layout.parts.flatMap(({ table }) => routesInto(table))) {
      const rekeyed = this.#rekeyed.get(route);
      const attributes = route.columns.map((column) => attributeOf(change, column)!);
      if (rekeyed === undefined || attributes.includes(undefined!)) continue;
      const take = (source: Change, into: Values, isWanted: (key: string) => boolean): void => {
        this.#resolve(source);
        attributes.forEach(
          (attribute, i) =>
            isWanted(attribute.key) &&
            this.#copy(change, into, attribute, source, attributeOf(source, route.sourceColumns[i]!)!),
        );
        if (source !== change) change.after = [...change.after, [source, undefined]];
      };

      const source = kind === "insert" ? undefined : rekeyed.get(exactKey(attributes.map(({ key }) => stored[key])));
      if (source !== undefined && source !== change) {
        if (change.located === stored) change.located = { ...stored };
        take(source, change.located, (key) => !located.has(key));
        take(source, row, (key) => !located.has(key) && !assigned.has(key) && !touched.has(key));
        for (const { key } of attributes) located.add(key);
      }
      // A subclass's table repeats the object's own key, which names no other row.
      const isOwn = attributes.every(({ key }, i) => attributeOf(change, route.sourceColumns[i]!)?.key === key);
      if (isOwn && state.mapper.layout.parts.some(({ table }) => table === route.source)) continue;
      // A key that was assigned names the row that had it, unless another takes it over.
      const isAssigned = (key: string): boolean =>
        (kind === "insert" || assigned.has(key)) &&
        !parents.some(({ reference }) => reference.keys.some((part) => part.key === key));
      const key = exactKey(attributes.map((attribute) => given[attribute.key]));
      const named = attributes.some((attribute) => isAssigned(attribute.key)) ? rekeyed.get(key) : undefined;
      if (named !== undefined && named !== change && !this.#isTaken(route, key!)) {
        take(named, row, (each) => !touched.has(each));
        for (const attribute of attributes) touched.add(attribute.key);
      }
    }
    for (const key of located) touched.add(key);
  }

  #isTaken({ source, sourceColumns }: Route, key: string): boolean {
    return this.#changes.some(
      (change) =>
        change.kind !== "delete" &&
        change.state.mapper.layout.parts.some(({ table }) => table === source) &&
        exactKey(columnValues(change, sourceColumns, change.row) ?? [null]) === key,
    );
  }

  /** Copies the keys that the database has given by now. */
  fill(change: Change): void {
    const copies = this.#copies.size === 0 ? undefined : this.#copies.get(change);
    if (copies === undefined) return;
    this.#copies.delete(change);
    const waiting = copies.filter(({ into, attribute, source, from }) => {
      if (source.row[from.key] === undefined) this.fill(source);
      return (into[attribute.key] = convertKey(source.row[from.key], from.type, attribute.type)) === undefined;
    });
    if (waiting.length > 0) this.#copies.set(change, waiting);
  }
}
