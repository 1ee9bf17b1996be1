import { ValueError } from "../../lib/errors.ts";
import type { RunOptions } from "../../lib/for-orm/runtime.ts";
import { findStatement, StatementBuilder, type SelectNode, type StatementNode } from "../../lib/for-orm/sql.ts";
import type { Result } from "../../types/executor.ts";
import { EntitySource, type LoadPlan, type LoadStep } from "../classes/entity-source.ts";
import { isEager, stepsFor } from "../classes/load-plan.ts";
import { readsOfRelationship } from "../classes/reads.ts";
import { leavesOut } from "../classes/window.ts";
import type { Context } from "../context/context.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import { addIfNew, entryOf, NONE } from "../mapping/grouping.ts";
import { followsKey, type Relationship } from "../mapping/relationship.ts";
import { expunge, welcome } from "../rows/arrivals.ts";
import { hasMoved } from "../rows/parents.ts";
import { installRelated, needsLoading, relatedStates } from "../rows/related.ts";
import type { Promised, State, Values } from "../rows/state.ts";
import type { Workspace } from "../rows/workspace.ts";
import { alikeOwners, fetchRelated, type Fetched } from "./fetch-related.ts";
import { hiddenAmong, withoutObjects } from "./from-sql.ts";
import { joinRelated } from "./joined.ts";
import { Reading } from "./reading.ts";
import { keysSelected } from "./related-queries.ts";
import { Requests } from "./requests.ts";
import { reread } from "./reread.ts";
import { hasDueDoubts, settleDoubts } from "./settle-doubts.ts";

/** Objects whose plan is still to be carried out, with the query that gave them. */
interface Task {
  readonly source: EntitySource;
  readonly states: readonly State[];
  readonly origin: SelectNode | undefined;
  /** No object is there twice. */
  readonly isDistinct?: boolean;
}

/**
 * Why a loader reads. A "stream" holds its objects weakly. A "flush" decides what to write, so it needs the latest rows.
 * A "catchUp" reads again what is in doubt, which no caller has asked for.
 */
export type Purpose = "query" | "stream" | "flush" | "catchUp";

function namesIn({ settings: { plan } }: EntitySource): string {
  const related = plan.steps.map(({ relationship, source }) => `${relationship.key}(${namesIn(source)})`);
  return [...related, ...plan.deferred.map(({ key }) => key)].join();
}

function promiseOf({ relationship, source }: LoadStep): Promised {
  return { relationship, source, beneath: namesIn(source) };
}

/** Runs the statements of one call on a session, and then loads, level by level, all that their objects are to have. */
export class Loader {
  readonly #context: Context;
  readonly #workspace: Workspace;
  readonly #options: RunOptions;
  readonly #purpose: Purpose;
  readonly #tasks: Task[] = [];
  readonly #created: State[][] = [];
  /** The objects for which each plan has been carried out. This is what ends a cycle of eager declarations. */
  readonly #visited = new Map<string, Set<State> | readonly State[]>();
  /** The relationships that this call's own joins or windows filled, which stay as those gave them. */
  readonly #borrowed = new Map<Relationship, Set<State>>();
  readonly #requests = new Requests();

  constructor(context: Context, options: RunOptions = {}, purpose: Purpose = "query") {
    this.#context = context;
    this.#workspace = context.workspace;
    this.#options = options;
    this.#purpose = purpose;
  }

  /** For the rows of a statement that is about to be sent or, given `asOf`, that was sent then. */
  newReading(
    node: StatementNode | undefined,
    asOf = this.#workspace.tick(),
    mayLag = this.#context.database.readsReplicas,
  ): Reading {
    const isBehind = this.#workspace.movedAt > asOf;
    const locks = node?.kind === "select" && node.lock !== undefined;
    return new Reading(this.#workspace, {
      asOf,
      mayLag: mayLag || isBehind,
      isCurrent: false,
      isBehind,
      isWeak: this.#purpose === "stream",
      lock: !locks ? "none" : this.#context.database.readsSnapshot ? "aheadOfReads" : "plain",
    });
  }

  /** Runs a user's statement. `finish` must follow. */
  async run(statement: unknown, many?: readonly unknown[]): Promise<Result> {
    const [result, reading] = await this.#execute(statement, many);
    const node = findStatement(statement);
    const rows = reading.unfiltered.size === 0 ? result.rows : await this.#filtered(reading, result.rows);
    this.#follow(reading, node?.kind === "select" ? node : undefined);
    return rows === result.rows ? result : { ...result, rows, rowCount: rows.length };
  }

  /** The rows of one of the session's own queries. */
  async select(query: SelectNode): Promise<unknown[]> {
    return (await this.run(this.#statement(query))).rows;
  }

  #statement(query: SelectNode): StatementBuilder {
    return new StatementBuilder(this.#purpose === "flush" ? this.#context.database.latest(query) : query);
  }

  async #execute(statement: unknown, many?: readonly unknown[]): Promise<[Result, Reading]> {
    const node = findStatement(statement);
    const joined = node?.kind === "select" ? joinRelated(node, true) : undefined;
    const reading = this.newReading(node);
    const result = await this.#context.database.run(
      joined ? new StatementBuilder(joined.query) : statement,
      { ...this.#options, context: reading },
      many,
    );
    this.#takeIn(reading);
    const rows = joined?.collapse?.(result.rows);
    return [rows === undefined ? result : { ...result, rows, rowCount: rows.length }, reading];
  }

  /** Takes up a reading that was made elsewhere, such as by a stream. Returns those of its rows that no filter hides. */
  async adopt(reading: Reading, rows: unknown[]): Promise<unknown[]> {
    // What a stream's own join found may be out of date, and is then loaded by its keys.
    if (reading.isBehind) reading.joined.clear();
    this.#takeIn(reading);
    const visible = reading.unfiltered.size === 0 ? rows : await this.#filtered(reading, rows);
    this.#follow(reading, undefined);
    return visible;
  }

  async #filtered(reading: Reading, rows: unknown[]): Promise<unknown[]> {
    const hidden = await hiddenAmong(this.#context, reading.unfiltered, this.#options);
    for (const state of reading.created) if (hidden.has(state) && !state.isTouched) expunge(this.#workspace, state);
    return withoutObjects(rows, hidden);
  }

  #follow({ groups }: Reading, origin: SelectNode | undefined): void {
    for (const { source, states } of groups.values())
      this.#tasks.push({ source, states, origin, isDistinct: groups.size === 1 });
  }

  /** Carries out a source's plan for objects that are already loaded. */
  add(source: EntitySource, states: readonly State[]): void {
    this.#tasks.push({ source, states, origin: undefined });
  }

  #takeIn({ joined, created }: Reading): void {
    this.#created.push(created);
    welcome(this.#workspace, created);
    for (const [{ relationship, strategy, source }, owners] of joined) {
      const isBorrowed = strategy === "fromJoin";
      const origin = isBorrowed ? undefined : { source, params: this.#options.params, isWindow: false };
      const borrowed = isBorrowed ? entryOf(this.#borrowed, relationship, () => new Set()) : undefined;
      for (const [owner, members] of owners) {
        borrowed?.add(owner);
        if (
          relationship.direction === "toParent" &&
          (hasMoved(owner, relationship.reference!) || this.#workspace.doubts.values.has(owner))
        ) {
          borrowed?.delete(owner);
          continue;
        }
        // A join that left out the one related object does not show that there is none.
        if (isBorrowed && relationship.holding === "one" && members.size === 0) borrowed!.delete(owner);
        else if (isBorrowed || this.#lacks(owner, relationship, source))
          installRelated(owner, relationship, [...members], {
            origin,
            isPartial: isBorrowed && relationship.holding !== "one",
          });
      }
    }
  }

  /** Whether the relationship is not loaded, or was loaded with another filter or window than this call has. */
  #lacks(owner: State, relationship: Relationship, source: EntitySource): boolean {
    if (needsLoading(owner, relationship)) return true;
    const members = owner.related?.[relationship.slot];
    if (members === undefined || owner.isNew) return false;
    const { origin } = members;
    if (origin?.isWindow === true || source.settings.window !== undefined) return true;
    if (followsKey(relationship)) return false;
    const before = ((origin?.source as EntitySource | undefined) ?? EntitySource.of(relationship.target)).settings;
    const differs = (name: string): boolean =>
      (origin?.params as Values | undefined)?.[name] !== (this.#options.params as Values | undefined)?.[name];
    return (
      before.isFiltered !== source.settings.isFiltered ||
      before.without.join() !== source.settings.without.join() ||
      (origin !== undefined && [...readsOfRelationship(relationship).params].some(differs))
    );
  }

  async finish(): Promise<void> {
    const { doubts, incomplete } = this.#workspace;
    const hasDoubts = (): boolean => this.#purpose !== "catchUp" && !doubts.isEmpty && hasDueDoubts(this.#workspace);
    try {
      do {
        if (hasDoubts()) await this.#catchUp();
        while (this.#tasks.length > 0) await this.#carryOut(this.#tasks.shift()!);
        if (incomplete.length > 0)
          await this.#loadMissing(this.#purpose === "catchUp" ? this.#created.flat() : incomplete);
      } while (hasDoubts());
    } finally {
      this.#tasks.length = 0;
    }
    const { events } = this.#context;
    const created = this.#created.splice(0);
    if (events.has("load"))
      await events.emitEach(
        "load",
        created.flat().filter((state) => this.#holds(state)),
      );
  }

  #catchUp(): Promise<void> {
    const options = this.#options;
    return settleDoubts(
      this.#context,
      options,
      (params) => new Loader(this.#context, { ...options, params }, "catchUp"),
    );
  }

  #holds({ workspace, status }: State): boolean {
    return workspace === this.#workspace && status !== "deleted";
  }

  /** Most plans are carried out once, for the objects of one result, and so never need a set. */
  #unvisited({ id }: EntitySource, states: readonly State[], isDistinct = false): readonly State[] {
    const earlier = this.#visited.get(id);
    const visited = earlier === undefined && isDistinct ? states : earlier instanceof Set ? earlier : new Set(earlier);
    this.#visited.set(id, visited);
    return visited instanceof Set ? states.filter((state) => addIfNew(visited, state)) : states;
  }

  async #carryOut({ source, states, origin, isDistinct }: Task): Promise<void> {
    const { plan } = source.settings;
    const { mapper } = source;
    const isPolymorphic = mapper.children.length > 0;
    const steps = stepsFor(source, isPolymorphic ? new Set(states.map((state) => state.mapper)) : [mapper]);
    if (steps.length === 0 && plan.deferred.length === 0 && !this.#workspace.hasOmitted) return;

    const fresh = this.#unvisited(source, states, isDistinct);
    await this.#loadMissing(fresh, plan);
    const promises = steps.filter(({ strategy }) => isEager(strategy)).map(promiseOf);
    if (promises.length > 0) for (const state of fresh) state.notePromises(promises);
    for (const step of steps) {
      const owners = fresh.filter((state) => state.mapper.isA(step.relationship.owner));
      if (step.strategy === "raise") for (const owner of owners) owner.noteRaising(step.relationship);
      if (!isEager(step.strategy) || owners.length === 0) continue;
      if (this.#purpose !== "catchUp" && plan.steps.includes(step)) this.#requests.add(step, owners);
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
      (owner) => this.#holds(owner) && borrowed?.has(owner) !== true && this.#lacks(owner, relationship, wanted),
    );
    // Where the query's own join could not serve, the whole relationship is loaded.
    const source =
      strategy === "fromJoin" && unloaded.length > 0
        ? EntitySource.of(relationship.target).with({ plan: wanted.settings.plan })
        : wanted;
    const query = await this.load(relationship, unloaded, source, origin);
    if (source.settings.window !== undefined)
      for (const owner of unloaded) entryOf(this.#borrowed, relationship, () => new Set()).add(owner);
    const wantsMore = source.settings.plan.deferred.length > 0 || this.#workspace.hasOmitted;
    if (!wantsMore && stepsFor(source, source.mapper.family()).length === 0) return;
    const states = owners.flatMap((owner) => relatedStates(owner, relationship) ?? []);
    if (states.length > 0) this.#tasks.push({ source, states, origin: query });
  }

  /** Loads one relationship of the owners, whether or not it was loaded before. */
  async load(
    relationship: Relationship,
    owners: readonly State[],
    target: EntitySource,
    ownersQuery?: SelectNode,
  ): Promise<SelectNode | undefined> {
    if (owners.length === 0) return undefined;
    const groups = ownersQuery === undefined ? alikeOwners(relationship, owners) : owners.map((owner) => [owner]);
    const firsts = groups.map((group) => group[0]!);
    const { found, query } = await this.fetch(relationship, firsts, target, ownersQuery);
    const isAgain = this.#purpose === "catchUp";
    // A map needs its members' keys, which may be in the table of a subclass.
    if (relationship.holding === "map" || isAgain) await this.#loadMissing([...found.values()].flat());
    const { window } = target.settings;
    const origin = { source: target, params: this.#options.params, isWindow: window !== undefined };
    const how = { origin, isAgain, isPartial: window !== undefined && leavesOut(window) };
    for (const group of groups) {
      const all = found.get(group[0]!) ?? NONE;
      const members = isAgain ? all.filter((member) => this.#holds(member)) : all;
      for (const owner of group) installRelated(owner, relationship, members, how);
    }
    return query;
  }

  /** The objects that the database relates to each of the owners. */
  fetch(
    relationship: Relationship,
    owners: readonly State[],
    target: EntitySource,
    origin?: SelectNode,
  ): Promise<Fetched> {
    const run = async (query: SelectNode): Promise<unknown[]> => (await this.#execute(this.#statement(query)))[0].rows;
    return fetchRelated(run, relationship, owners, target, origin);
  }

  /** Loads the attributes that the objects' rows lacked, such as a subclass's, and the lazy ones that a plan wants and they lack. */
  async #loadMissing(states: readonly State[], plan?: LoadPlan): Promise<void> {
    const isWanted = ({ key, isDeferred }: ColumnAttribute): boolean =>
      isDeferred ? plan!.deferred.some((each) => each.key === key) : !plan!.omitted.includes(key);
    const wantsLazy = plan !== undefined && (plan.deferred.length > 0 || this.#workspace.hasOmitted);
    const lacks = (state: State): readonly string[] => [
      ...(state.missing ?? NONE),
      ...(wantsLazy && !state.isNew ? state.lazyAttributes : NONE)
        .filter((attribute) => isWanted(attribute) && state.currentValue(attribute.key) === undefined)
        .map(({ key }) => key),
    ];
    const lacking = states.filter(
      (state) => (state.missing !== undefined || wantsLazy) && this.#holds(state) && lacks(state).length > 0,
    );
    if (lacking.length === 0) return;
    const gone = await reread(this.#context, [...new Set(lacking)], lacks, this.#options);
    // Between the statements that fill an object's tables one by one, it is not there yet.
    if (this.#purpose === "catchUp") for (const state of gone) expunge(this.#workspace, state);
    else if (gone[0] !== undefined)
      throw new ValueError(
        `The rest of ${gone[0].label} is not in '${gone[0].mapper.table.qualifiedName}': its row is missing, or has been deleted`,
      );
  }
}
