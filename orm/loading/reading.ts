import { ValueError } from "../../lib/errors.ts";
import { CLASS_COLUMN } from "../classes/concrete-union.ts";
import type { EntitySource, LoadStep, ReadContext } from "../classes/entity-source.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import { NONE } from "../mapping/grouping.ts";
import type { Mapper } from "../mapping/mapper.ts";
import { relationshipsOf } from "../mapping/resolve.ts";
import { instantiate } from "../objects/construct.ts";
import { omitFrom } from "../objects/lazy-columns.ts";
import { learn, type Evidence } from "../rows/learning.ts";
import type { State, Values } from "../rows/state.ts";
import { putValue } from "../rows/values.ts";
import type { Workspace } from "../rows/workspace.ts";

/** How the records of one source become objects of one class. */
interface Recipe {
  readonly fields: readonly (readonly [recordKey: string, attribute: ColumnAttribute])[];
  /** A record is the object's values as it is. */
  readonly isExact: boolean;
  readonly mutable: readonly ColumnAttribute[];
  readonly omitted: readonly ColumnAttribute[];
}

function recipeFor(source: EntitySource, mapper: Mapper): Recipe {
  relationshipsOf(mapper);
  const selected = source.selected();
  const { plan } = source.settings;
  const omitted = plan.omitted.flatMap((key) => mapper.layout.attributes.get(key) ?? []);
  const attributes = [...mapper.layout.attributes.values()].filter((attribute) =>
    attribute.isDeferred ? plan.deferred.some(({ key }) => key === attribute.key) : !omitted.includes(attribute),
  );
  const fields = attributes.map((attribute) => [source.recordKey(attribute), attribute] as const);
  const isExact =
    mapper === source.mapper &&
    !mapper.isUnion &&
    selected.length === fields.length &&
    selected.every(([attribute], i) => attribute === attributes[i]) &&
    !attributes.some(({ isDeferred }) => isDeferred);
  return { fields, isExact, omitted, mutable: attributes.filter(({ isMutable }) => isMutable) };
}

/** The objects that one source gave in one result. */
interface Group {
  readonly source: EntitySource;
  readonly states: State[];
  readonly recipes: Map<Mapper, Recipe>;
}

const recipes = new WeakMap<object, Map<Mapper, Recipe>>();

/** What is known of the statement that a reading is of. */
export interface Conditions extends Evidence {
  readonly isWeak: boolean;
  /** The session has written, or learned of a change, since the rows were read, so even a new object must be read again. */
  readonly isBehind: boolean;
  /** The statement locks its rows, and whether plain reads can lag behind that. */
  readonly lock: "none" | "plain" | "aheadOfReads";
}

/** Makes the objects of one result, through the identity map, and gathers what must happen once all rows are read. */
export class Reading implements ReadContext {
  readonly #workspace: Workspace;
  readonly #conditions: Conditions;
  readonly groups = new Map<EntitySource, Group>();
  readonly created: State[] = [];
  /** The related objects that came in the owners' own rows. */
  readonly joined = new Map<LoadStep, Map<State, Set<State>>>();
  /** The objects whose rows no filter has been applied to, each with its source, which has one. */
  readonly unfiltered = new Map<State, EntitySource>();
  #last: Group | undefined;

  constructor(workspace: Workspace, conditions: Conditions) {
    this.#workspace = workspace;
    this.#conditions = conditions;
  }

  get isBehind(): boolean {
    return this.#conditions.isBehind;
  }

  #groupOf(source: EntitySource): Group {
    let group = this.groups.get(source);
    if (group === undefined) {
      // A source has a new `info` whenever a subclass has changed what it selects.
      const known = recipes.get(source.info) ?? recipes.set(source.info, new Map()).get(source.info)!;
      this.groups.set(source, (group = { source, states: [], recipes: known }));
    }
    return (this.#last = group);
  }

  /** `isWhole` says that the record has all that the source selects. */
  read(source: EntitySource, record: Values, isWhole = true): object {
    const group = this.#last?.source === source ? this.#last : this.#groupOf(source);
    const mapper = classOf(source, record);
    let recipe = group.recipes.get(mapper);
    if (recipe === undefined) group.recipes.set(mapper, (recipe = recipeFor(source, mapper)));

    const identity = mapper.identify(record);
    if (identity === undefined) throw new ValueError(`A row of ${mapper.name} has no value in its primary key`);
    let state = this.#workspace.identityMap.get(mapper, identity);
    if (state === undefined) state = this.#create(mapper, identity, recipe, record, isWhole);
    else if (state.siblings === group.states) return state.object;
    else if (state.mapper === mapper) this.#refresh(state, recipe, record);
    else
      throw new ValueError(
        `A row that was ${state.mapper.anObject} in this session is now ${mapper.anObject}; expunge() the old object first`,
      );
    if (this.#conditions.lock === "aheadOfReads") this.#workspace.noteLock(state);
    if (!isWhole && source.mapper.mayHide && source.settings.isFiltered) this.unfiltered.set(state, source);
    state.noteSiblings(group.states);
    group.states.push(state);
    return state.object;
  }

  #refresh(state: State, { fields }: Recipe, record: Values): void {
    learn(
      state,
      fields.map(([key, attribute]) => [attribute, record[key]]),
      this.#conditions,
    );
    // A lock is taken in order to act on the row as it is, so that goes for the columns that the statement lacks too.
    const isTold = (key: string): boolean =>
      fields.some(([own, attribute]) => attribute.key === key && record[own] !== undefined);
    if (this.#conditions.lock !== "none" && !state.loadedKeys().every(isTold))
      this.#workspace.doubts.aboutValues(state);
  }

  #create(
    mapper: Mapper,
    identity: unknown,
    { fields, isExact, mutable, omitted }: Recipe,
    record: Values,
    isWhole: boolean,
  ): State {
    const { asOf, isWeak, isBehind } = this.#conditions;
    let state: State;
    let missing: readonly string[] = NONE;
    if (isExact && isWhole) {
      state = instantiate(mapper, record);
      for (const attribute of mutable) putValue(state, attribute, record[attribute.key]);
    } else {
      const own = fields.filter(([, { isDeferred }]) => !isDeferred);
      state = instantiate(mapper, Object.fromEntries(own.map(([recordKey, { key }]) => [key, record[recordKey]])));
      for (const [key, attribute] of fields) if (record[key] !== undefined) putValue(state, attribute, record[key]);
      missing = own.filter(([key]) => record[key] === undefined).map(([, { key }]) => key);
    }
    this.#workspace.registerLoaded(state, identity, isWeak, asOf, missing);
    if (omitted.length > 0) omitFrom(state, omitted);
    if (isBehind) this.#workspace.doubts.aboutValues(state);
    this.created.push(state);
    return state;
  }

  /** Notes that the owner's row had this related object, or none. */
  join(step: LoadStep, owner: State, member: State | undefined): void {
    const owners = this.joined.get(step) ?? this.joined.set(step, new Map()).get(step)!;
    const members = owners.get(owner) ?? owners.set(owner, new Set()).get(owner)!;
    if (member !== undefined) members.add(member);
  }
}

function classOf({ mapper }: EntitySource, record: Values): Mapper {
  const { discriminator } = mapper.layout;
  if (discriminator !== undefined) return mapper.withIdentity(record[discriminator]);
  const id = record[CLASS_COLUMN];
  return id === undefined ? mapper : mapper.family().find((member) => member.id === id)!;
}
