import { describeValue, UsageError } from "../../lib/errors.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import type { Mapper } from "../mapping/mapper.ts";
import { relationshipsOf } from "../mapping/resolve.ts";
import type { Given } from "../mapping/routines.ts";
import { copyValue } from "../rows/contents.ts";
import type { State, Values } from "../rows/state.ts";
import { noteShared, putValue } from "../rows/values.ts";
import { assignColumn, checkAssignable, validated } from "./assign.ts";
import { ExposingState, HandlerState } from "./handler.ts";
import { overriddenIn } from "./shadows.ts";

/** The row that the next constructor call of its class is for, and then the state that the call made. */
let loading: { readonly mapper: Mapper; readonly values: Values; state: HandlerState | undefined } | undefined;

/** What the root constructor returns in place of `this`. */
export function construct(target: object, mapper: Mapper, init: unknown): object {
  overriddenIn(mapper, target);
  const state = new (mapper.routines.opaque.size === 0 ? HandlerState : ExposingState)(mapper, target as Values);
  state.object = new Proxy(target as Values, state);
  if (loading?.mapper === mapper && loading.state === undefined) {
    loading.state = state;
    state.isLoading = true;
    mapper.routines.assign(target as Values, loading.values);
    hide(state);
  } else {
    initialize(state, mapper.routines.convertsGiven ? converted(mapper, init ?? {}) : (init ?? {}));
  }
  return state.object;
}

/** What is not enumerable is in no JSON, spread or printed form. */
function hide({ mapper, values }: State): void {
  const { hidden } = mapper.routines;
  for (let i = 0; i < hidden.length; i++) Object.defineProperty(values, hidden[i]!, { enumerable: false });
}

/** What a constructor is given, with each composite in its parts and each value validated. */
function converted(mapper: Mapper, init: unknown): unknown {
  if (typeof init !== "object" || init === null) return init;
  const { composites, synonyms } = mapper.layout;
  const entries = Object.entries(init).flatMap(([key, value]): [string, unknown][] =>
    value !== undefined && composites.has(key)
      ? composites
          .get(key)!
          .split(value)
          .map(([own, part]) => [own.key, part])
      : [[key, value]],
  );
  const given = entries.filter(([, value]) => value !== undefined);
  return Object.fromEntries(given.map(([key, value]) => [key, validated(mapper, synonyms.get(key) ?? key, value)]));
}

/**
 * An object for a row. The class's own constructor runs, since private fields exist only that way; it is given the
 * row's values. These must be the attributes that are not deferred, and any that can change must still be watched.
 */
export function instantiate(mapper: Mapper, values: Values): State {
  const outer = loading;
  const row: NonNullable<typeof loading> = (loading = { mapper, values, state: undefined });
  try {
    new mapper.class(values);
  } finally {
    loading = outer;
  }
  if (row.state === undefined)
    throw new UsageError(`The 'self' of ${mapper.name} must return the class that it is declared for`);
  row.state.isLoading = false;
  return row.state;
}

/** A new object with only these attributes set, whatever its class's constructor takes. */
export function instantiateNew(mapper: Mapper, values: Values): State {
  const state = instantiate(mapper, values);
  initialize(state, values);
  return state;
}

function initialValue({ options, layout }: Mapper, { key, column }: ColumnAttribute): unknown {
  if (key === layout.discriminator) return options.identity;
  if (column?.settings.clientDefault !== undefined) return column.settings.clientDefault();
  return column?.nullable === true && !column.hasServerValue ? null : undefined;
}

function initialize(state: State, init: unknown): void {
  const { mapper } = state;
  const { discriminator } = mapper.layout;
  if (mapper.options.abstract === true || (discriminator !== undefined && mapper.options.identity === undefined)) {
    throw new UsageError(
      `${mapper.name} is abstract or has no identity, so it has no objects of its own; make one of a subclass`,
    );
  }
  if (typeof init !== "object" || init === null)
    throw new UsageError(`new ${mapper.name}() takes an object of attributes, got ${describeValue(init)}`);
  relationshipsOf(mapper);

  const { routines } = mapper;
  const values = init as Values;
  const { keys, plain, others } = givenKeys(mapper, values);
  routines.assign(state.values, routines.blank);
  hide(state);
  for (const key of plain) state.values[key] = values[key];
  for (const attribute of routines.particular) {
    const given = keys.includes(attribute.key) ? values[attribute.key] : undefined;
    if (given !== undefined) checkAssignable(state, attribute, given);
    const value = given === undefined ? initialValue(mapper, attribute) : given;
    if (value !== undefined || !attribute.isDeferred)
      putValue(state, attribute, attribute.isMutable ? copyValue(value) : value);
  }
  if (routines.opaque.size > 0)
    for (const attribute of routines.opaque.values()) noteShared(state, attribute, values[attribute.key]);
  state.given = keys;
  // Relationships come last, and synonyms before them: a map needs the key of its new member.
  for (const key of others) if (!mapper.declarations.has(key)) assignColumn(state, mapper.attribute(key), values[key]);
  for (const key of others) if (mapper.declarations.has(key)) (state.object as Values)[key] = values[key];
}

function givesJust(values: Values, keys: readonly string[]): boolean {
  let count = 0;
  for (const key in values) {
    if (!Object.prototype.hasOwnProperty.call(values, key) || values[key] === undefined) continue;
    if (key !== keys[count++]) return false;
  }
  return count === keys.length;
}

function givenKeys({ routines, layout: { attributes } }: Mapper, values: Values): Given {
  if (givesJust(values, routines.lastGiven.keys)) return routines.lastGiven;
  const keys = Object.keys(values).filter((key) => values[key] !== undefined);
  const plain = keys.filter((key) => attributes.has(key) && !routines.particular.includes(attributes.get(key)!));
  return (routines.lastGiven = { keys, plain, others: keys.filter((key) => !attributes.has(key)) });
}
