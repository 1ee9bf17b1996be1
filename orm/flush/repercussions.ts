// What a write means for the things that are loaded, beyond the objects that it was made for. Each becomes a doubt.
import type { ColumnInfo, ForeignKeyInfo, TableInfo } from "../../lib/for-orm/schema.ts";
import type { ColumnNode } from "../../lib/for-orm/sql.ts";
import type { EntitySource } from "../classes/entity-source.ts";
import {
  readsOfExpression,
  readsOfRelationship,
  readsOfView,
  readsOfWindow,
  type Columns,
  type Reads,
} from "../classes/reads.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import { entryOf, groupBy, NONE } from "../mapping/grouping.ts";
import type { Junction } from "../mapping/junction.ts";
import { identifyAll, looseKey } from "../mapping/keys.ts";
import type { Part } from "../mapping/layout.ts";
import type { Mapper } from "../mapping/mapper.ts";
import { followsKey, type Relationship } from "../mapping/relationship.ts";
import { acts, follows } from "../mapping/routes.ts";
import { parentOf } from "../rows/parents.ts";
import type { State } from "../rows/state.ts";
import type { Workspace } from "../rows/workspace.ts";

export interface WrittenRow {
  /** The object, or else the junction, through which memory has followed the write. */
  readonly state?: State;
  readonly junction?: Junction;
  /** The row's values in these columns, before and after, if they are known. */
  valuesIn(columns: readonly ColumnInfo[]): (readonly unknown[])[] | undefined;
}

export interface Write {
  readonly table: TableInfo;
  readonly kind: "insert" | "update" | "delete" | "any";
  /** The columns that an update sets. */
  readonly columns?: readonly ColumnInfo[] | undefined;
  /** The rows, if they are known, and the columns that they were found by. */
  readonly rows?: readonly WrittenRow[] | undefined;
  readonly key?: readonly ColumnInfo[] | undefined;
}

/** With up to so many objects of a class, reading all again is cheaper than finding out which a write reaches. */
export const FEW = 200;

export function partOn(root: Mapper, { qualifiedName }: TableInfo): Part | undefined {
  return tablesOf(root).find(({ table }) => table.qualifiedName === qualifiedName);
}

/** The tables of the objects that share a root's keys. Of a table that several classes map, the widest part comes first. */
export function tablesOf(root: Mapper): Part[] {
  const parts = root.family().flatMap((mapper) => (mapper.identityRoot === root ? mapper.layout.parts : NONE));
  return [...new Set(parts)].sort((a, b) => b.columns.size - a.columns.size);
}

/** The attributes under which a root's classes have these columns, if they have all. */
export function attributesFor(root: Mapper, columns: readonly ColumnInfo[]): ColumnAttribute[] | undefined {
  const mapper = root.family().find(({ layout }) => columns.every((column) => layout.keyByColumn.has(column)));
  const attributes = mapper && columns.map((column) => mapper.attribute(mapper.layout.keyByColumn.get(column)!));
  return attributes?.some(({ isDeferred }) => isDeferred) === true ? undefined : attributes;
}

function hits(columns: Columns, write: Write): boolean {
  const read = columns.get(write.table.qualifiedName);
  if (read === undefined) return false;
  return (
    read.names === undefined || write.columns === undefined || write.columns.some(({ name }) => read.names!.has(name))
  );
}

function objectsOf({ identityMap }: Workspace, root: Mapper, { rows, key }: Write): State[] {
  const others = rows?.filter(({ state }) => state?.mapper.identityRoot !== root);
  if (others?.length === 0) return [];
  const attributes = others && key && attributesFor(root, key);
  if (attributes === undefined) return identityMap.states([root]);
  const { primaryKey } = root.layout;
  const isPrimary =
    primaryKey.length === attributes.length && attributes.every((each, i) => each.key === primaryKey[i]!.key);
  const find = (values: readonly unknown[]): State[] | State =>
    isPrimary
      ? (identityMap.get(
          root,
          identifyAll(primaryKey, (i) => values[i]),
        ) ?? [])
      : identityMap.find(root, attributes, values);
  return others!.flatMap((row) => row.valuesIn(key!)!.flatMap(find));
}

function doubtObjects(workspace: Workspace, root: Mapper, write: Write): void {
  const { doubts, identityMap } = workspace;
  if (write.kind !== "insert" && partOn(root, write.table) !== undefined)
    for (const state of objectsOf(workspace, root, write)) doubts.aboutValues(state);
  if (root.table.view !== undefined && hits(readsOfView(root).far, write))
    for (const state of identityMap.states([root])) doubts.aboutValues(state);
  for (const [mapper, attribute] of expressionsOf(root)) {
    if (!hits(readsOfExpression(mapper, attribute).far, write)) continue;
    for (const state of identityMap.states([root]))
      if (state.mapper.isA(mapper)) doubts.aboutValues(state, [attribute.key]);
  }
}

function expressionsOf(root: Mapper): (readonly [Mapper, ColumnAttribute])[] {
  return root
    .family()
    .flatMap((mapper) => mapper.routines.expressions.map((attribute) => [mapper, attribute] as const));
}

/** Whether memory has already shown the row's change in the relationship. */
function isFollowed({ state, junction }: WrittenRow, relationship: Relationship): boolean {
  const { reference, end, direction, target } = relationship;
  if (!followsKey(relationship)) return false;
  if (state === undefined) return junction !== undefined && junction === end?.junction;
  if (reference === undefined || state.mapper.hierarchy !== target.hierarchy) return false;
  if (direction === "toParent") return reference.leadsToPrimaryKey && reference.constraint !== undefined;
  if (!state.mapper.isA(target)) return true;
  const parent = parentOf(state, reference);
  return parent === undefined
    ? reference.constraint !== undefined && reference.keys.every(({ key }) => typeof state.values[key] === "number")
    : state.parents?.[reference.slot] === parent || parent === null;
}

/** The owners for whom the rows may have come or gone, if the rows' own values tell. */
function ownersOf({ identityMap }: Workspace, relationship: Relationship, { rows, table }: Write): State[] | undefined {
  const { lookup, through, target, owner } = relationship;
  const unfollowed = rows?.filter((row) => !isFollowed(row, relationship));
  if (unfollowed?.length === 0) return [];
  if (unfollowed === undefined || lookup === undefined) return undefined;
  if (through !== undefined && through.table.qualifiedName !== table.qualifiedName) return undefined;
  const columns = lookup.remote.map((node) => {
    const { name } = node as ColumnNode;
    return through === undefined ? target.attribute(name).column : through.table.column(name);
  });
  if (columns.includes(undefined)) return undefined;
  const values = unfollowed.map((row) => row.valuesIn(columns as ColumnInfo[]));
  if (values.includes(undefined)) return undefined;
  const distinct = [
    ...groupBy(
      values.flatMap((each) => each!),
      looseKey,
    ).values(),
  ].map(([first]) => first!);
  const roots = [...new Set(owner.family().map(({ identityRoot }) => identityRoot))];
  return roots.flatMap((root) => distinct.flatMap((each) => identityMap.find(root, lookup.ownerKeys, each)));
}

function doubtRelated(workspace: Workspace, relationship: Relationship, write: Write): void {
  const { near, far } = readsOfRelationship(relationship);
  const { through, owner: mapper, slot } = relationship;
  const isOnTarget = through?.table.qualifiedName !== write.table.qualifiedName;
  // A member whose row is deleted leaves by itself, and a new row is in no table between yet.
  const isMoot = isOnTarget && (write.kind === "delete" || (write.kind === "insert" && through !== undefined));
  const isFar = hits(far, write);
  if (!isFar && (isMoot || !hits(near, write))) return;
  const owners =
    (isFar ? undefined : ownersOf(workspace, relationship, write)) ?? workspace.identityMap.statesOf(mapper);
  for (const owner of owners)
    if (owner.related?.[slot]?.relationship === relationship) workspace.doubts.aboutRelated(owner, relationship);
}

/** Only the database can say who is in a window, and where, once any of the rows that it looks at is written. */
function doubtWindows({ identityMap, doubts }: Workspace, relationship: Relationship, write: Write): void {
  const isHit = ({ near, far }: Reads): boolean => hits(near, write) || hits(far, write);
  const hitsAll = isHit(readsOfRelationship(relationship));
  const hitsSource = new Map<object, boolean>();
  for (const owner of identityMap.statesOf(relationship.owner)) {
    const origin = owner.related?.[relationship.slot]?.origin;
    if (origin?.isWindow !== true) continue;
    const isDue =
      hitsAll ||
      entryOf(hitsSource, origin.source, () => isHit(readsOfWindow(relationship, origin.source as EntitySource)));
    if (isDue) doubts.aboutRelated(owner, relationship);
  }
}

function doubtTable(workspace: Workspace, roots: readonly Mapper[], write: Write): void {
  for (const root of roots) doubtObjects(workspace, root, write);
  for (const relationship of workspace.loaded) doubtRelated(workspace, relationship, write);
  for (const relationship of workspace.windowed) doubtWindows(workspace, relationship, write);
}

/** The tables that anything which is loaded depends on. */
function tablesInUse({ loaded }: Workspace, roots: readonly Mapper[]): Set<TableInfo> {
  const reads = [
    ...[...loaded].map(readsOfRelationship),
    ...roots.flatMap(expressionsOf).map(([mapper, attribute]) => readsOfExpression(mapper, attribute)),
    ...roots.filter(({ table }) => table.view !== undefined).map(readsOfView),
  ];
  const read = reads.flatMap(({ near, far }) => [...near.values(), ...far.values()]);
  return new Set([...roots.flatMap(tablesOf), ...read].map(({ table }) => table));
}

/** Whether the write sets off the foreign key's action. */
function setsOff(
  { table, kind, columns }: Write,
  { target, targetColumns, onDelete, onUpdate }: ForeignKeyInfo,
): boolean {
  if (target.qualifiedName !== table.qualifiedName) return false;
  const changesKey = columns?.some(({ name }) => targetColumns.some((column) => column.name === name)) ?? true;
  return (kind !== "update" && acts(onDelete)) || (kind !== "delete" && changesKey && acts(onUpdate));
}

/**
 * Doubts what the write may have changed. If it `tracksFollowers`, the caller sees to the objects whose rows the
 * database's own cascades reach.
 */
export function doubtAfter(workspace: Workspace, write: Write, tracksFollowers = false): void {
  const roots = workspace.identityMap.classes();
  doubtTable(workspace, roots, write);
  if (write.kind === "insert") return;
  const carries = ({ onDelete, onUpdate }: ForeignKeyInfo): boolean =>
    acts(onUpdate) || (write.kind !== "update" && acts(onDelete));
  for (const table of tablesInUse(workspace, roots)) {
    if (follows(table, (key) => setsOff(write, key), carries))
      doubtTable(workspace, roots, { table, kind: "any", rows: tracksFollowers ? NONE : undefined });
  }
}
