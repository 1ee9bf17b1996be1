import { UsageError } from "../../lib/errors.ts";
import { EntitySource } from "../classes/entity-source.ts";
import type { Context } from "../context/context.ts";
import { StaleObjectError } from "../errors.ts";
import { byRelationship } from "../flush/by-relationship.ts";
import { checkNotMoved, keysRemovedFrom } from "../flush/removals.ts";
import { Loader } from "../loading/loader.ts";
import { objectsWith, ownRows, storedKey } from "../loading/related-queries.ts";
import { rowFinder } from "../loading/reread.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import { entryOf, groupBy } from "../mapping/grouping.ts";
import { identifyAll } from "../mapping/keys.ts";
import type { Mapper } from "../mapping/mapper.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { resolveAll } from "../mapping/resolve.ts";
import { assignColumn, assignRelated, checkedMember, editMembers } from "../objects/assign.ts";
import { instantiateNew } from "../objects/construct.ts";
import { attach, checkNotUndone } from "../rows/arrivals.ts";
import { isChanged } from "../rows/changes.ts";
import { copyValue } from "../rows/contents.ts";
import { isReplaced } from "../rows/membership.ts";
import { rearrange } from "../rows/order.ts";
import { setParent } from "../rows/parents.ts";
import { associate, dissociate } from "../rows/relate.ts";
import { needsLoading, relatedStates } from "../rows/related.ts";
import { stateOf, type State, type Values } from "../rows/state.ts";
import type { Workspace } from "../rows/workspace.ts";
import { givenParents, graphOf, isStated, type Stated } from "./stated.ts";

/** The key of the row that an object stands for, which for one that has a row is not a key that it was assigned since. */
function rowKey(state: State): unknown[] {
  return state.isNew ? state.mapper.layout.primaryKey.map(({ key }) => state.values[key]) : storedKey(state);
}

function identityOf(state: State): unknown {
  const values = rowKey(state);
  return identifyAll(state.mapper.layout.primaryKey, (i) => values[i]);
}

/** The session's object for each one's row. Only the database knows whether a filter hides it, and how its key is spelled. */
async function findCounterparts(
  workspace: Workspace,
  loader: Loader,
  states: readonly State[],
): Promise<Map<State, State>> {
  const found = new Map<State, State>();
  for (const [root, group] of groupBy(
    states.filter((state) => identityOf(state) !== undefined),
    ({ mapper }) => mapper.identityRoot,
  )) {
    const source = ownRows(root).with({ isFiltered: true });
    const read = async (some: readonly State[]): Promise<State[]> =>
      (await loader.select(objectsWith(source, root.layout.primaryKey, some.map(rowKey)))).map((row) => stateOf(row));
    const storedValues = (state: State): Values =>
      Object.fromEntries(root.layout.primaryKey.map(({ key }) => [key, state.storedValue(key)]));
    const find = rowFinder(root, await read(group), storedValues);
    const pending = workspace.changed.list().filter(({ isNew, mapper }) => isNew && mapper.identityRoot === root);
    const added = new Map(pending.map((state) => [identityOf(state), state]));
    for (const state of group) {
      let own = added.get(identityOf(state)) ?? find(rowKey(state));
      if (own !== undefined && identityOf(own) !== identityOf(state) && group.length > 1) [own] = await read([state]);
      if (own !== undefined && !workspace.doomed.has(own)) found.set(state, own);
    }
  }
  await loader.finish();
  return found;
}

function checkCounterpart(state: State, found: State | undefined): void {
  const { mapper } = state;
  if (found !== undefined && found.mapper !== mapper)
    throw new UsageError(`merge() was given ${mapper.anObject}, but its row is ${found.mapper.anObject}`);
  const removedFrom = found?.isNew === false ? keysRemovedFrom(state) : undefined;
  if (removedFrom !== undefined) checkNotMoved(removedFrom, found!);
  const { version } = mapper.layout;
  if (version === undefined || !isStated(state, version) || found?.isNew === true || identityOf(state) === undefined)
    return;
  if (
    found === undefined
      ? state.values[version] === null || state.status === "deleted"
      : mapper.attribute(version).isSame(found.values[version], state.values[version])
  )
    return;
  throw new StaleObjectError(
    `merge() was given ${mapper.anObject} of another version than its row has: it was changed or deleted in between`,
  );
}

function writableValues(state: State, isWanted: (attribute: ColumnAttribute) => boolean): [ColumnAttribute, unknown][] {
  return [...state.mapper.layout.attributes.values()]
    .filter(
      (attribute) => !attribute.isReadOnly && state.currentValue(attribute.key) !== undefined && isWanted(attribute),
    )
    .map((attribute) => [attribute, copyValue(state.currentValue(attribute.key))]);
}

function copyColumns(state: State, copy: State): void {
  const { primaryKey } = state.mapper.layout;
  const isWanted = (attribute: ColumnAttribute): boolean =>
    primaryKey.includes(attribute) ? !state.isNew && isChanged(state, attribute.key) : isStated(state, attribute.key);
  for (const [attribute, value] of writableValues(state, isWanted))
    if (!attribute.isSame(copy.currentValue(attribute.key), value)) assignColumn(copy, attribute, value);
}

/** The session's object for each of the graph. Two for one key have the same. */
function copyObjects(workspace: Workspace, graph: Map<State, Stated[]>, found: Map<State, State>): Map<State, State> {
  const copies = new Map(found);
  const made = new Map<Mapper, Map<unknown, State>>();
  const isKept = new Set([...graph.values()].flat().flatMap(({ members }) => members));
  const isOnlyRemoved = new Set(
    [...graph.values()]
      .flat()
      .flatMap(({ removed }) => removed)
      .filter((state) => !isKept.has(state)),
  );
  for (const state of graph.keys()) {
    const [twins, identity] = [entryOf(made, state.mapper.identityRoot, () => new Map()), identityOf(state)];
    const earlier = found.get(state) ?? twins.get(identity);
    if (earlier !== undefined) {
      checkCounterpart(state, earlier);
      copyColumns(state, earlier);
      copies.set(state, earlier);
    } else if (!isOnlyRemoved.has(state) || state === graph.keys().next().value) {
      const copy = instantiateNew(
        state.mapper,
        Object.fromEntries(writableValues(state, () => true).map(([{ key }, value]) => [key, value])),
      );
      attach(workspace, [copy]);
      if (identity !== undefined) twins.set(identity, copy);
      copies.set(state, copy);
    }
  }
  return copies;
}

function copyRelated(
  owner: State,
  { relationship, members, isWhole, removed, order }: Stated,
  copyOf: (state: State) => State | undefined,
): void {
  const own = [...new Set(members.flatMap((member) => copyOf(member) ?? []))];
  const objects = own.map(({ object }) => object);
  for (const member of removed.flatMap((each) => copyOf(each) ?? [])) dissociate(owner, relationship, member);
  const loaded = relatedStates(owner, relationship);
  if (relationship.holding === "one" && (isWhole || own.length > 0)) {
    if (loaded === undefined || loaded[0] !== own[0] || relationship.direction === "toParent")
      assignRelated(owner, relationship, objects[0] ?? null);
  } else if (isWhole) assignRelated(owner, relationship, objects);
  else {
    for (const object of objects) associate(owner, relationship, checkedMember(owner, relationship, object));
    const all = relationship.holding === "one" ? undefined : relatedStates(owner, relationship);
    if (relationship.position !== undefined)
      rearrange(
        owner,
        relationship,
        order?.flatMap((member) => copyOf(member) ?? []),
      );
    else if (all !== undefined)
      editMembers(owner, relationship, [...new Set([...objects, ...all.map(({ object }) => object)])]);
  }
}

/** Loads for each of the session's objects the relationships that its counterpart has loaded, and so on for their members. */
async function loadAlike(workspace: Workspace, loader: Loader, first: Map<State, State>): Promise<void> {
  const seen = new Set(first.keys());
  for (let level = first; level.size > 0;) {
    const next = new Map<State, State>();
    const isLoaded = (relationship: Relationship, state: State): boolean =>
      relationship.holding !== "query" &&
      !state.isNew &&
      relatedStates(state, relationship) !== undefined &&
      !isReplaced(state, relationship);
    for (const [relationship, states] of byRelationship(level.keys(), isLoaded)) {
      const owners = [...new Set(states.map((state) => level.get(state)!))];
      await loader.load(
        relationship,
        owners.filter((owner) => needsLoading(owner, relationship)),
        EntitySource.of(relationship.target),
      );
      for (const member of states.flatMap((state) => relatedStates(state, relationship)!)) {
        const own =
          seen.has(member) || member.isNew ? undefined : workspace.identityMap.get(member.mapper, member.identity);
        seen.add(member);
        if (own?.mapper === member.mapper) next.set(member, own);
      }
    }
    level = next;
  }
  await loader.finish();
}

/** Copies an object's state onto the session's object for the same row, or onto a new one. */
export async function merge(context: Context, first: State): Promise<State> {
  const { workspace } = context;
  if (first.workspace === workspace) return first;
  resolveAll();
  // What it reads is to be written over.
  context.database.leaveReplicas();
  const loader = new Loader(context);
  const graph = graphOf(workspace, first);
  for (const state of graph.keys()) checkNotUndone(state);
  const found = await findCounterparts(workspace, loader, [...graph.keys()]);
  for (const state of graph.keys()) checkCounterpart(state, found.get(state));
  await loadAlike(workspace, loader, found);

  const copies = copyObjects(workspace, graph, found);
  const copyOf = (state: State): State | undefined => (state.workspace === workspace ? state : copies.get(state));
  for (const [state, copy] of copies) {
    for (const [reference, parent] of givenParents(state))
      setParent(copy, reference, parent && (copyOf(parent) ?? null));
    for (const stated of graph.get(state)!) copyRelated(copy, stated, copyOf);
  }
  return copies.get(first)!;
}
