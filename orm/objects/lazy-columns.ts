import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import type { State, Values } from "../rows/state.ts";
import { noteOmitted } from "../rows/values.ts";
import { sessionFor } from "./related.ts";
import { Unloaded } from "./unloaded.ts";

/** What a column that is not loaded reads as. */
export function unloadedColumn(state: State, key: string): Unloaded | undefined {
  if (state.isNew) return undefined;
  return Unloaded.of(state, key, undefined, async () => {
    await sessionFor(state, key).host.loadLazily(state, key, () => state.currentValue(key) !== undefined);
    return state.currentValue(key);
  });
}

/** Has the columns that a query left out of a new object read as unloaded. Only such an object pays for the trap. */
export function omitFrom(state: State & ProxyHandler<Values>, attributes: readonly ColumnAttribute[]): void {
  const usual = state.get?.bind(state) ?? Reflect.get;
  noteOmitted(state, attributes);
  state.get = (target, key, receiver): unknown => {
    const value: unknown = usual(target, key, receiver);
    const isOmitted = value === undefined && attributes.some((attribute) => attribute.key === key);
    return isOmitted ? unloadedColumn(state, key as string) : value;
  };
}
