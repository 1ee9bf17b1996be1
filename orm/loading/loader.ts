import type { RunOptions } from "../../lib/engine/executor.ts";
import { ValueError } from "../../lib/errors.ts";
import { findStatement } from "../../lib/sql/brands.ts";
import type { SelectNode } from "../../lib/sql/nodes.ts";
import { selectNode } from "../../lib/sql/select.ts";
import { flatProjection } from "../../lib/sql/source.ts";
import { StatementBuilder } from "../../lib/sql/statement.ts";
import type { Result } from "../../types/executor.ts";
import { EntitySource, type LoadStep } from "../mapping/entity-source.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { adoptByKeys, hasMoved } from "../objects/relate.ts";
import { relatedStates } from "../objects/related.ts";
import { findState, type State, type Values } from "../objects/state.ts";
import type { Workspace } from "../session/workspace.ts";
import { installRelated } from "./install.ts";
import { joinRelated } from "./joined.ts";
import { isEager, stepsFor } from "./load-plan.ts";
import { Reading, refreshValues } from "./reading.ts";
import {
  among,
  byJoin,
  byValues,
  groupBy,
  keysSelected,
  ownRows,
  primaryKeyIn,
  storedKey,
  type RelatedQuery,
} from "./related-queries.ts";

/** Objects whose plan is still to be carried out, with the query that gave them. */
interface Task {
  readonly source: EntitySource;
  readonly states: readonly State[];
  readonly origin: SelectNode | undefined;
  /** No object is there twice. */
  readonly isDistinct?: boolean;
}

interface Fetched {
  readonly found: Map<State, State[]>;
  readonly query: SelectNode | undefined;
}

export function needsLoading(owner: State, relationship: Relationship): boolean {
  const members = owner.related?.[relationship.slot];
  return members === undefined ? relatedStates(owner, relationship) === undefined : members.isPartial;
}

function isWritten([owner, { link }]: readonly [State, Relationship]): boolean {
  return owner.status === "transient" || !hasMoved(owner, link!);
}

/** Runs the statements of one call on a session, and then loads, level by level, all that their objects are to have. */
export class Loader {
  readonly #workspace: Workspace;
  readonly #options: RunOptions;
  readonly #isWeak: boolean;
  readonly #tasks: Task[] = [];
  readonly #created: State[][] = [];
  /** The objects for which each plan has been carried out. This is what ends a cycle of eager declarations. */
  readonly #visited = new Map<string, Set<State> | readonly State[]>();
  /** The relationships that this call's own joins filled, which stay as the joins gave them. */
  readonly #borrowed = new Map<Relationship, Set<State>>();

  constructor(workspace: Workspace, options: RunOptions = {}, isWeak = false) {
    this.#workspace = workspace;
    this.#options = options;
    this.#isWeak = isWeak;
  }

  newReading(): Reading {
    return new Reading(this.#workspace, this.#isWeak);
  }

  /** Runs a user's statement. `finish` must follow. */
  async run(statement: unknown, many?: readonly unknown[]): Promise<Result> {
    const [result, reading] = await this.#execute(statement, many);
    const node = findStatement(statement);
    this.follow(reading, node?.kind === "select" ? node : undefined);
    return result;
  }

  async #execute(statement: unknown, many?: readonly unknown[]): Promise<[Result, Reading]> {
    const node = findStatement(statement);
    const joined = node?.kind === "select" ? joinRelated(node, true) : undefined;
    const reading = this.newReading();
    this.#created.push(reading.created);
    const result = await this.#workspace.database.run(
      joined ? new StatementBuilder(joined.query) : statement,
      { ...this.#options, context: reading },
      many,
    );
    this.#installJoined(reading);
    const rows = joined?.collapse?.(result.rows);
    return [rows === undefined ? result : { ...result, rows, rowCount: rows.length }, reading];
  }

  /** Takes up a reading that was made elsewhere, such as by a stream. */
  adopt(reading: Reading): void {
    this.#created.push(reading.created);
    this.#installJoined(reading);
    this.follow(reading, undefined);
  }

  follow({ groups }: Reading, origin: SelectNode | undefined): void {
    for (const { source, states } of groups.values())
      this.#tasks.push({ source, states, origin, isDistinct: groups.size === 1 });
  }

  /** Carries out a source's plan for objects that are already loaded. */
  add(source: EntitySource, states: readonly State[]): void {
    this.#tasks.push({ source, states, origin: undefined });
  }

  #installJoined({ joined }: Reading): void {
    for (const [{ relationship, strategy }, owners] of joined) {
      const isBorrowed = strategy === "fromJoin";
      if (isBorrowed)
        this.#borrowed.set(relationship, new Set([...(this.#borrowed.get(relationship) ?? []), ...owners.keys()]));
      for (const [owner, members] of owners) {
        if (relationship.direction === "toParent" && hasMoved(owner, relationship.link!)) continue;
        // A join that left out the one related object does not show that there is none.
        if (isBorrowed && relationship.holding === "one" && members.size === 0)
          this.#borrowed.get(relationship)!.delete(owner);
        else if (isBorrowed || needsLoading(owner, relationship))
          installRelated(owner, relationship, [...members], isBorrowed && relationship.holding !== "one");
      }
    }
  }

  async finish(): Promise<void> {
    try {
      do {
        if (this.#workspace.unsettled.length > 0) await this.#settle();
        while (this.#tasks.length > 0) await this.#carryOut(this.#tasks.shift()!);
      } while (this.#workspace.unsettled.some(isWritten));
      await this.#loadMissing(this.#workspace.incomplete);
    } finally {
      this.#tasks.length = 0;
    }
    const created = this.#created.splice(0);
    if (this.#workspace.events.has("load")) await this.#workspace.events.emitEach("load", created.flat());
  }

  /** What was loaded stays loaded: a to-one whose key has changed gets its new object. */
  async #settle(): Promise<void> {
    const workspace = this.#workspace;
    const due = workspace.unsettled.filter(isWritten);
    workspace.unsettled = workspace.unsettled.filter((entry) => !isWritten(entry));
    for (const [relationship, entries] of groupBy(due, ([, each]) => each)) {
      const owners = [...new Set(entries.map(([owner]) => owner))].filter(
        (owner) => owner.workspace === workspace && owner.status === "persistent" && needsLoading(owner, relationship),
      );
      const target = EntitySource.of(relationship.target);
      await this.load(relationship, owners, target);
      this.add(
        target,
        owners.flatMap((owner) => relatedStates(owner, relationship) ?? []),
      );
    }
  }

  /** Most plans are carried out once, for the objects of one result, and so never need a set. */
  #unvisited({ id }: EntitySource, states: readonly State[], isDistinct = false): readonly State[] {
    const earlier = this.#visited.get(id);
    const visited = earlier === undefined && isDistinct ? states : earlier instanceof Set ? earlier : new Set(earlier);
    this.#visited.set(id, visited);
    return visited instanceof Set ? states.filter((state) => visited.size < visited.add(state).size) : states;
  }

  async #carryOut({ source, states, origin, isDistinct }: Task): Promise<void> {
    const { plan } = source.settings;
    const { mapper } = source;
    const isPolymorphic = mapper.children.length > 0;
    const steps = stepsFor(source, isPolymorphic ? new Set(states.map((state) => state.mapper)) : [mapper]);
    if (steps.length === 0 && plan.deferred.length === 0) return;

    const fresh = this.#unvisited(source, states, isDistinct);
    await this.#loadMissing(
      fresh,
      plan.deferred.map(({ key }) => key),
    );
    for (const step of steps) {
      const owners = fresh.filter((state) => state.mapper.isA(step.relationship.owner));
      if (step.strategy === "raise")
        for (const owner of owners) owner.raising = [...new Set([...(owner.raising ?? []), step.relationship])];
      if (isEager(step.strategy) && owners.length > 0)
        await this.#takeStep(
          step,
          owners,
          step.strategy === "subquery" ? origin && keysSelected(origin, source) : undefined,
        );
    }
  }

  async #takeStep(
    { relationship, source: wanted, strategy }: LoadStep,
    owners: readonly State[],
    origin: SelectNode | undefined,
  ): Promise<void> {
    const borrowed = this.#borrowed.get(relationship);
    const unloaded = owners.filter(
      (owner) =>
        owner.workspace === this.#workspace && borrowed?.has(owner) !== true && needsLoading(owner, relationship),
    );
    // Where the query's own join could not serve, the whole relationship is loaded.
    const source =
      strategy === "fromJoin" && unloaded.length > 0
        ? EntitySource.of(relationship.target).with({ plan: wanted.settings.plan })
        : wanted;
    const query = await this.load(relationship, unloaded, source, origin);
    if (stepsFor(source, source.mapper.family()).length === 0 && source.settings.plan.deferred.length === 0) return;
    const states = owners.flatMap((owner) => relatedStates(owner, relationship) ?? []);
    if (states.length > 0) this.#tasks.push({ source, states, origin: query });
  }

  /** Loads one relationship of the owners, whether or not it was loaded before. */
  async load(
    relationship: Relationship,
    owners: readonly State[],
    target: EntitySource,
    origin?: SelectNode,
  ): Promise<SelectNode | undefined> {
    if (owners.length === 0) return undefined;
    if (relationship.direction === "toChildren")
      for (const changed of this.#workspace.changed.list()) adoptByKeys(changed, "user");
    const { found, query } = await this.fetch(relationship, owners, target, origin);
    // A map needs its members' keys, which may be in the table of a subclass.
    if (relationship.holding === "map") await this.#loadMissing([...found.values()].flat());
    for (const owner of owners) installRelated(owner, relationship, found.get(owner) ?? []);
    return query;
  }

  /** The objects that the database relates to each of the owners. */
  async fetch(
    relationship: Relationship,
    owners: readonly State[],
    target: EntitySource,
    origin?: SelectNode,
  ): Promise<Fetched> {
    const found = new Map<State, State[]>();
    let query: SelectNode | undefined;
    const viaOwners = async (some: readonly State[], chosenBy?: SelectNode): Promise<void> => {
      const byClass = groupBy(
        some.filter(({ isNew }) => !isNew),
        ({ mapper }) => (mapper.identityRoot.isA(relationship.owner) ? mapper.identityRoot : relationship.owner),
      );
      for (const [mapper, group] of byClass) {
        const related = byJoin(relationship, mapper, group, target, chosenBy);
        await this.#gather(related, found);
        query ??= related.query;
      }
    };

    if (origin !== undefined) await viaOwners(owners, origin);
    // Run again, a query with a limit and no full order may give other owners. Those that it missed are named by key.
    const rest = found.size === 0 ? owners : owners.filter((owner) => !found.has(owner));
    if (relationship.lookup === undefined) await viaOwners(rest);
    else {
      const related = byValues(relationship, rest, target);
      const allMatched = related.owners.size === 0 || (await this.#gather(related, found));
      query ??= related.query;
      // The database takes keys to be equal that JavaScript does not, as a collation that ignores case does.
      const { link, direction } = relationship;
      const mayMatch = (owner: State): boolean =>
        direction === "toParent" &&
        link!.keys.some(({ key }) => typeof owner.values[key] === "string") &&
        !found.has(owner) &&
        !hasMoved(owner, link!);
      const doubtful = allMatched ? rest.filter(mayMatch) : rest;
      for (const owner of doubtful) if (!owner.isNew) found.delete(owner);
      await viaOwners(doubtful);
    }
    return { found, query };
  }

  /** Returns whether every row had an owner. */
  async #gather(related: RelatedQuery, found: Map<State, State[]>): Promise<boolean> {
    const [{ rows }] = await this.#execute(new StatementBuilder(related.query));
    let allMatched = true;
    for (const row of rows as Values[]) {
      const owners = related.owners.get(related.ownerKey(row));
      const member = findState(row.member);
      allMatched &&= owners !== undefined;
      for (const owner of owners ?? []) {
        const members = found.get(owner);
        if (members === undefined) found.set(owner, member === undefined ? [] : [member]);
        else if (member !== undefined) members.push(member);
      }
    }
    return allMatched;
  }

  /** Loads the attributes that the objects' rows lacked, such as a subclass's, and the `deferred` ones that they lack. */
  async #loadMissing(states: readonly State[], deferred: readonly string[] = []): Promise<void> {
    const lacks = (state: State): readonly string[] => [
      ...(state.missing ?? []),
      ...deferred.filter(
        (key) => !state.isNew && state.mapper.layout.attributes.has(key) && state.currentValue(key) === undefined,
      ),
    ];
    const lacking = states.filter(
      (state) => (state.missing !== undefined || deferred.length > 0) && lacks(state).length > 0,
    );
    if (lacking.length === 0) return;
    const [gone] = await this.reload(lacking, lacks);
    if (gone === undefined) return;
    throw new ValueError(
      `The rest of ${gone.label} is not in '${gone.mapper.table.qualifiedName}': its row is missing, or has been deleted`,
    );
  }

  /** Reads attributes of the objects from the database, a statement for each class. Returns those that have no row. */
  async reload(states: readonly State[], keysOf: (state: State) => Iterable<string>): Promise<State[]> {
    const gone: State[][] = [];
    for (const [mapper, group] of groupBy(states, (state) => state.mapper)) {
      const source = ownRows(mapper);
      const wanted = new Set(mapper.layout.primaryKey.map(({ key }) => key));
      for (const state of group) for (const key of keysOf(state)) wanted.add(key);
      const keys = [...wanted];
      const projection = flatProjection(
        keys,
        keys.map((key) => source.column(key)),
      );
      const query = {
        ...selectNode(projection, [source.info.from]),
        where: [among(primaryKeyIn(source), group.map(storedKey))],
      };
      const { rows } = await this.#workspace.database.run(new StatementBuilder(query), this.#options);
      const byIdentity = new Map((rows as Values[]).map((row) => [mapper.identify(row), row]));
      for (const state of group) {
        const row = byIdentity.get(state.identity);
        if (row === undefined) continue;
        refreshValues(
          state,
          keys.map((key) => [mapper.attribute(key), row[key]]),
        );
        state.missing = undefined;
      }
      gone.push(group.filter(({ identity }) => !byIdentity.has(identity)));
    }
    return gone.flat();
  }
}

/** The attributes that an object has values for. */
export function loadedKeys(state: State): string[] {
  return [...state.mapper.layout.attributes.values()]
    .filter(({ key, isDeferred }) => !isDeferred || state.currentValue(key) !== undefined)
    .map(({ key }) => key);
}
