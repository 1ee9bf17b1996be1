import { ValueError } from "../../lib/errors.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import { CLASS_COLUMN, type EntitySource, type LoadStep, type ReadContext } from "../mapping/entity-source.ts";
import type { Mapper } from "../mapping/mapper.ts";
import { relationshipsOf } from "../mapping/resolve.ts";
import { instantiate } from "../objects/construct.ts";
import { changeKeyed } from "../objects/relate.ts";
import type { State, Values } from "../objects/state.ts";
import { putValue } from "../objects/values.ts";
import type { Workspace } from "../session/workspace.ts";

/** How the records of one source become objects of one class. */
interface Recipe {
  readonly fields: readonly (readonly [recordKey: string, attribute: ColumnAttribute])[];
  /** A record is the object's values as it is. */
  readonly isExact: boolean;
  readonly mutable: readonly ColumnAttribute[];
}

function recipeFor(source: EntitySource, mapper: Mapper): Recipe {
  relationshipsOf(mapper);
  const selected = source.selected();
  const attributes = [...mapper.layout.attributes.values()].filter(
    (attribute) => !attribute.isDeferred || source.settings.plan.deferred.some(({ key }) => key === attribute.key),
  );
  const fields = attributes.map((attribute) => [source.recordKey(attribute), attribute] as const);
  const isExact =
    mapper === source.mapper &&
    !mapper.isUnion &&
    selected.length === fields.length &&
    !attributes.some(({ isDeferred }) => isDeferred);
  return { fields, isExact, mutable: attributes.filter(({ isMutable }) => isMutable) };
}

/** The objects that one source gave in one result. */
interface Group {
  readonly source: EntitySource;
  readonly states: State[];
  readonly recipes: Map<Mapper, Recipe>;
}

const recipes = new WeakMap<object, Map<Mapper, Recipe>>();

/** Takes a row's values into an object that is already there. A pending change stays, and so does the version that it is based on. */
export function refreshValues(state: State, values: readonly (readonly [ColumnAttribute, unknown])[]): void {
  const { original, mapper } = state;
  const isPending = (key: string): boolean =>
    original !== undefined &&
    (original.has(key) ||
      key === mapper.layout.version ||
      mapper.hierarchy.links.some((link) => original.has(link) && link.keys.some((part) => part.key === key)));
  const news = values.filter(
    ([attribute, value]) =>
      value !== undefined && !isPending(attribute.key) && !attribute.isSame(state.currentValue(attribute.key), value),
  );
  if (news.length === 0) return;
  if (state.missing === undefined) state.workspace?.noteLoad(state);
  changeKeyed(
    state,
    news.map(([{ key }, value]) => [key, value]),
    "database",
  );
}

/** Makes the objects of one result, through the identity map, and gathers what must happen once all rows are read. */
export class Reading implements ReadContext {
  readonly #workspace: Workspace;
  readonly #isWeak: boolean;
  readonly groups = new Map<EntitySource, Group>();
  readonly created: State[] = [];
  /** The related objects that came in the owners' own rows. */
  readonly joined = new Map<LoadStep, Map<State, Set<State>>>();
  #last: Group | undefined;

  constructor(workspace: Workspace, isWeak: boolean) {
    this.#workspace = workspace;
    this.#isWeak = isWeak;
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
    else if (state.mapper === mapper)
      refreshValues(
        state,
        recipe.fields.map(([key, attribute]) => [attribute, record[key]]),
      );
    else
      throw new ValueError(
        `A row that was ${state.mapper.anObject} in this session is now ${mapper.anObject}; expunge() the old object first`,
      );
    state.siblings = group.states;
    group.states.push(state);
    return state.object;
  }

  #create(
    mapper: Mapper,
    identity: unknown,
    { fields, isExact, mutable }: Recipe,
    record: Values,
    isWhole: boolean,
  ): State {
    let state: State;
    if (isExact && isWhole) {
      state = instantiate(mapper, record);
      for (const attribute of mutable) putValue(state, attribute, record[attribute.key]);
    } else {
      const own = fields.filter(([, { isDeferred }]) => !isDeferred);
      state = instantiate(mapper, Object.fromEntries(own.map(([recordKey, { key }]) => [key, record[recordKey]])));
      for (const [key, attribute] of fields) if (record[key] !== undefined) putValue(state, attribute, record[key]);
      const missing = own.filter(([key]) => record[key] === undefined);
      if (missing.length > 0) {
        state.missing = missing.map(([, { key }]) => key);
        this.#workspace.incomplete.push(state);
      }
    }
    this.#workspace.register(state, identity, this.#isWeak);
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
