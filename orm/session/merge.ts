import { StaleObjectError } from "../errors.ts";
import type { Loader } from "../loading/loader.ts";
import { needsLoading } from "../loading/loader.ts";
import { among, groupBy, ownRows, primaryKeyIn } from "../loading/related-queries.ts";
import { EntitySource } from "../mapping/entity-source.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { relationshipsOf } from "../mapping/resolve.ts";
import { selectNode } from "../../lib/sql/select.ts";
import { StatementBuilder } from "../../lib/sql/statement.ts";
import { UsageError } from "../../lib/errors.ts";
import { assignColumn, assignRelated } from "../objects/assign.ts";
import { instantiateNew } from "../objects/construct.ts";
import { copyValue } from "../objects/mutable.ts";
import type { State, Values } from "../objects/state.ts";
import type { Workspace } from "./workspace.ts";

/** An object that was never loaded says nothing about the attributes that it was not given. */
function isStated(state: State, key: string): boolean {
  return (
    state.currentValue(key) !== undefined &&
    (!state.isNew || state.given!.includes(key) || state.original?.has(key) === true)
  );
}

/** The objects that the state says it is related to, if it says. */
function statedRelated(state: State, relationship: Relationship): State[] | undefined {
  if (!relationship.cascade.save || relationship.holding === "query") return undefined;
  if (relationship.direction === "toParent") {
    const parent = state.parents?.[relationship.link!.slot] ?? state.related?.[relationship.slot]?.states()[0];
    return parent ? [parent] : undefined;
  }
  const members = state.related?.[relationship.slot];
  // A new object's collection may hold only those that were pointed at it, which says nothing of the others.
  const isGiven = !state.isNew || state.given!.includes(relationship.key);
  return members === undefined || members.isPartial || !isGiven ? undefined : members.states();
}

/** All that are to be copied: the object, and those outside the session that it cascades to. */
function graphOf(workspace: Workspace, first: State): State[] {
  const graph = new Set([first]);
  for (const state of graph) {
    for (const relationship of relationshipsOf(state.mapper).filter(({ cascade }) => cascade.save)) {
      const related = statedRelated(state, relationship) ?? state.deltas?.get(relationship)?.added ?? [];
      for (const other of related) if (other.workspace !== workspace) graph.add(other);
    }
  }
  return [...graph];
}

function counterpart(workspace: Workspace, state: State): State | undefined {
  const { mapper } = state;
  const found = workspace.identityMap.get(mapper, mapper.identify(state.values));
  if (found !== undefined && found.mapper !== mapper)
    throw new UsageError(`merge() was given ${mapper.anObject}, but its row is ${found.mapper.anObject}`);
  const { version } = mapper.layout;
  if (
    version !== undefined &&
    isStated(state, version) &&
    (found === undefined ? !state.isNew : found.values[version] !== state.values[version])
  ) {
    throw new StaleObjectError(
      `merge() was given ${mapper.anObject} of another version than its row has: it was changed or deleted in between`,
    );
  }
  return found;
}

function statedValues(state: State): Values {
  const attributes = [...state.mapper.layout.attributes.values()].filter(
    ({ key, isReadOnly }) => !isReadOnly && isStated(state, key),
  );
  return Object.fromEntries(attributes.map(({ key }) => [key, copyValue(state.currentValue(key))]));
}

/** Copies an object's state onto the session's object for the same row, or onto a new one. */
export async function merge(workspace: Workspace, loader: Loader, first: State): Promise<State> {
  if (first.workspace === workspace) return first;
  const graph = graphOf(workspace, first);
  const keyed = graph.filter(
    ({ mapper, values }) =>
      mapper.identify(values) !== undefined && !workspace.identityMap.get(mapper, mapper.identify(values)),
  );
  for (const [root, states] of groupBy(keyed, ({ mapper }) => mapper.identityRoot)) {
    const source = ownRows(root).with({ isFiltered: true });
    const keys = states.map(({ values }) => root.layout.primaryKey.map(({ key }) => values[key]));
    await loader.run(
      new StatementBuilder({
        ...selectNode(source.info.projection, [source.info.from]),
        where: [among(primaryKeyIn(source), keys)],
      }),
    );
  }
  await loader.finish();

  const found = new Map(graph.map((state) => [state, counterpart(workspace, state)]));
  const stated = graph.flatMap((state) =>
    relationshipsOf(state.mapper).flatMap((relationship) => {
      const related = statedRelated(state, relationship);
      return related === undefined ? [] : { state, relationship, related };
    }),
  );
  for (const [relationship, items] of groupBy(stated, (item) => item.relationship)) {
    const owners = items
      .flatMap(({ state }) => found.get(state) ?? [])
      .filter((owner) => needsLoading(owner, relationship));
    if (relationship.direction !== "toParent")
      await loader.load(relationship, owners, EntitySource.of(relationship.target));
  }
  await loader.finish();

  const copies = new Map<State, State>();
  for (const state of graph) {
    const values = statedValues(state);
    const copy = found.get(state) ?? instantiateNew(state.mapper, values);
    if (copy.isNew) workspace.attach([copy]);
    else for (const [key, value] of Object.entries(values)) assignColumn(copy, state.mapper.attribute(key), value);
    copies.set(state, copy);
  }
  for (const { state, relationship, related } of stated) {
    const objects = related.map((other) => (copies.get(other) ?? other).object);
    assignRelated(copies.get(state)!, relationship, relationship.holding === "one" ? (objects[0] ?? null) : objects);
  }
  return copies.get(first)!;
}
