import { describeValue, UsageError } from "../../lib/errors.ts";
import { logical, nodeOf, wrap } from "../../lib/for-orm/sql.ts";
import type { Entity } from "../../types/orm/attributes.ts";
import type {
  AttributeInspection,
  ClassInspection,
  ColumnInspection,
  History,
  ObjectInspection,
  RelationshipInspection,
  ValueInspection,
} from "../../types/orm/inspection.ts";
import type { attribute as queryAttribute } from "../../types/orm/query-attributes.ts";
import type { AnyMapping } from "../../types/orm/relationship.ts";
import type { Expression } from "../../types/typed.ts";
import { EntitySource, findEntitySource } from "../classes/entity-source.ts";
import { proxyRoute } from "../classes/query-attributes.ts";
import { attributeBehind } from "../classes/query-face.ts";
import { joinAlong } from "../classes/relationship-join.ts";
import { findAttribute } from "../mapping/brands.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import type { CompositeAttribute } from "../mapping/composite.ts";
import type { Mapper } from "../mapping/mapper.ts";
import type { Choice, DeclaredAttribute, Relationship } from "../mapping/relationship.ts";
import { findDeclared, resolve } from "../mapping/resolve.ts";
import { currentBranch } from "../objects/choices.ts";
import { isProxyLoaded, readProxy } from "../objects/proxies.ts";
import { loadedValue } from "../objects/related.ts";
import { isChanged } from "../rows/changes.ts";
import { parentOf } from "../rows/parents.ts";
import { relatedStates } from "../rows/related.ts";
import { findState, type State } from "../rows/state.ts";
import { hear } from "../rows/unheard.ts";
import type { Session } from "./session.ts";

function inspectColumn(
  source: EntitySource,
  mapper: Mapper,
  { key, column, isDeferred, isReadOnly }: ColumnAttribute,
  as = key,
): ColumnInspection {
  const kind = as !== key ? "synonym" : column === undefined ? "expression" : "column";
  const stored = column && { table: column.table.qualifiedName, name: column.name, nullable: column.nullable };
  return {
    kind,
    key: as,
    parent: mapper.class,
    expression: wrap(source.column(key, mapper)),
    column: stored,
    deferred: isDeferred,
    readOnly: isReadOnly,
  };
}

const DIRECTIONS = { toParent: "manyToOne", toChildren: "oneToMany", through: "manyToMany", none: "custom" } as const;

function inspectRelationship(relationship: Relationship): RelationshipInspection {
  const { key, owner, target, direction, holding, through, isViewOnly, strategy, cascade } = relationship;
  const source = EntitySource.of(owner);
  // Where both sides are in one table, the target goes by the relationship's name.
  const remote = EntitySource.of(target).with({ alias: owner.identityRoot === target.identityRoot ? key : undefined });
  const { on, from } = joinAlong(
    relationship,
    (own) => source.column(own),
    remote,
    source.name,
    through?.table.qualifiedName,
  );
  const conditions = through !== undefined && from.kind === "joined" ? [on, from.joins[0]!.on!] : [on];
  return {
    kind: "relationship",
    key,
    parent: owner.class,
    target: target.class,
    expression: wrap(logical("AND", conditions)),
    direction: direction === "toChildren" && holding === "one" ? "oneToOne" : DIRECTIONS[direction],
    collection: holding === "one" ? undefined : holding,
    through: through?.table.qualifiedName,
    viewOnly: isViewOnly,
    load: strategy,
    cascade,
  };
}

/** A to-one of several classes is shown as its first, with all of them in `targets`. */
function inspectChoice({ branches }: Choice): RelationshipInspection {
  const all = branches.map(inspectRelationship);
  const expression = wrap<Expression>(
    logical(
      "OR",
      all.map((each) => nodeOf(each.expression)!),
    ),
  );
  return { ...all[0]!, expression, targets: all.map(({ target }) => target) };
}

function inspectDeclared(declared: DeclaredAttribute): AttributeInspection {
  if (declared.kind === "choice") return inspectChoice(declared);
  if (declared.kind === "relationship") return inspectRelationship(declared);
  const relationship = inspectRelationship(declared.relationship);
  const { hops, column } = proxyRoute(declared);
  const expression =
    column === undefined
      ? relationship.expression
      : wrap<Expression>(EntitySource.of(hops.at(-1)!.target).column(column));
  return {
    kind: "proxy",
    key: declared.key,
    parent: declared.owner.class,
    expression,
    relationship,
    attribute: declared.attribute,
  };
}

function byKey<T extends { key: string }>(items: readonly T[]): Record<string, T> {
  return Object.fromEntries(items.map((item) => [item.key, item]));
}

function inspectClass(source: EntitySource): ClassInspection {
  const { mapper } = source;
  const { attributes, synonyms, primaryKey, parts, inheritance, discriminator, version } = mapper.layout;
  const own = [...attributes.values()].map((attribute) => inspectColumn(source, mapper, attribute));
  const others = [...synonyms].map(([synonym, key]) => inspectColumn(source, mapper, mapper.attribute(key), synonym));
  const declared = [...mapper.declarations.values()].map(resolve).map(inspectDeclared);
  return {
    class: mapper.class,
    tables: parts.map(({ table }) => table.qualifiedName),
    columns: byKey(own.filter(({ kind }) => kind === "column")),
    primaryKey: primaryKey.map(({ key }) => key),
    attributes: byKey([...own, ...others, ...declared]),
    relationships: byKey(declared.filter((each) => each.kind === "relationship")),
    version,
    discriminator,
    identity: mapper.options.identity,
    inheritance,
    parent: mapper.parent?.class,
    subclasses: mapper.children.map((child) => child.class),
    observe(observer) {
      mapper.observers.add(observer);
      return () => void mapper.observers.delete(observer);
    },
  };
}

function columnHistory(state: State, attribute: ColumnAttribute): History<unknown> {
  const listed = (value: unknown): unknown[] => (value === undefined ? [] : [value]);
  const current = state.currentValue(attribute.key);
  const stored = state.isNew ? undefined : state.storedValue(attribute.key);
  if (attribute.isSame(current, stored)) return { added: [], unchanged: listed(current), removed: [] };
  return { added: listed(current), unchanged: [], removed: listed(stored) };
}

function relatedHistory(state: State, relationship: Relationship): History<State> {
  const current = relatedStates(state, relationship) ?? [];
  const { reference, direction } = relationship;
  if (direction === "toParent") {
    const before = (state.moves?.[reference!.slot] ?? { from: parentOf(state, reference!) }).from;
    if (!state.isNew && (before ?? undefined) === current[0]) return { added: [], unchanged: current, removed: [] };
    return { added: current, unchanged: [], removed: before && !state.isNew ? [before] : [] };
  }
  const { added = new Set<State>(), removed = [] } = state.deltas?.get(relationship) ?? {};
  return { added: [...added], unchanged: current.filter((member) => !added.has(member)), removed: [...removed] };
}

function inspectComposite(state: State, composite: CompositeAttribute): ValueInspection<unknown> {
  const listed = (value: unknown): unknown[] => (value === undefined ? [] : [value]);
  const value = composite.valueOf((_, { key }) => state.currentValue(key));
  const isSame = !state.isNew && !composite.parts.some(([, { key }]) => isChanged(state, key));
  const removed = isSame || state.isNew ? [] : listed(composite.valueOf((_, { key }) => state.storedValue(key)));
  return {
    loaded: value !== undefined,
    value,
    history: { added: isSame ? [] : listed(value), unchanged: isSame ? listed(value) : [], removed },
  };
}

function inspectValue(state: State, key: string): ValueInspection<unknown> {
  const composite = state.mapper.layout.composites.get(key);
  if (composite !== undefined) return inspectComposite(state, composite);
  const found = findDeclared(state.mapper, key);
  const declared = found?.kind === "choice" ? currentBranch(state, found) : found;
  if (declared === undefined) {
    const attribute = state.mapper.attribute(key);
    const value = state.currentValue(attribute.key);
    return { loaded: value !== undefined, value, history: columnHistory(state, attribute) };
  }
  const isProxy = declared.kind === "proxy";
  const value = isProxy
    ? isProxyLoaded(state, declared)
      ? readProxy(state, declared)
      : undefined
    : loadedValue(state, declared);
  const { added, unchanged, removed } = relatedHistory(state, isProxy ? declared.relationship : declared);
  const show = (states: readonly State[]): unknown[] =>
    states.map(({ object }) => (isProxy ? (Reflect.get(object, declared.attribute) as unknown) : object));
  return {
    loaded: value !== undefined,
    value,
    history: { added: show(added), unchanged: show(unchanged), removed: show(removed) },
  };
}

function inspectObject(state: State): ObjectInspection<object, Session> {
  hear(state);
  const { mapper, status, workspace } = state;
  const { attributes, synonyms, composites, primaryKey } = mapper.layout;
  const keys = [...attributes.keys(), ...synonyms.keys(), ...composites.keys(), ...mapper.declarations.keys()];
  return {
    status,
    primaryKey: state.isNew
      ? undefined
      : Object.fromEntries(primaryKey.map(({ key }) => [key, state.storedValue(key)])),
    session: workspace?.host.session as Session | undefined,
    attributes: Object.fromEntries(keys.map((key) => [key, inspectValue(state, key)])),
  };
}

/** How an object stands now, and what has changed in it since the last flush. It sends no statement. */
export function inspect<T extends Entity>(object: T): ObjectInspection<T, Session>;
/** How a class is mapped. */
export function inspect<C extends AnyMapping>(mappedClass: C): ClassInspection<C>;
/** What an attribute is: `User.c.name`, `User.posts`. */
export function inspect(attribute: Expression): ColumnInspection;
export function inspect(attribute: {
  readonly [queryAttribute]: unknown;
}): Exclude<AttributeInspection, ColumnInspection>;
export function inspect(subject: unknown): unknown {
  const state = findState(subject);
  if (state !== undefined) return inspectObject(state);
  const source = findEntitySource(subject);
  if (source !== undefined) return inspectClass(source);
  const declared = findAttribute(subject);
  if (declared !== undefined) return inspectDeclared(declared);
  const column = attributeBehind(subject);
  if (column !== undefined)
    return inspectColumn(column.source, column.mapper, column.mapper.attribute(column.key), column.key);
  const got =
    nodeOf(subject) === undefined ? describeValue(subject) : "an expression that is no attribute of a mapped class";
  throw new UsageError(`inspect() takes a mapped class, one of its attributes or one of its objects, got ${got}`);
}
