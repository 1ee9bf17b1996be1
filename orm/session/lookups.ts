import { describeValue, UsageError } from "../../lib/errors.ts";
import { equal } from "../../lib/sql/conditions.ts";
import { canonicalOperand, operand } from "../../lib/sql/operand.ts";
import { selectNode } from "../../lib/sql/select.ts";
import { StatementBuilder } from "../../lib/sql/statement.ts";
import { StaleObjectError } from "../errors.ts";
import { loadedKeys, type Loader } from "../loading/loader.ts";
import { EntitySource } from "../mapping/entity-source.ts";
import type { Mapper } from "../mapping/mapper.ts";
import { relationshipsOf } from "../mapping/resolve.ts";
import { changeKeyed, setParent } from "../objects/relate.ts";
import { relatedStates } from "../objects/related.ts";
import type { State, Values } from "../objects/state.ts";

/** The values of a primary key that was given as an object of its parts or, if it has one part, as that. */
export function keyValues(mapper: Mapper, key: unknown): Values {
  const { primaryKey } = mapper.layout;
  const isRecord = typeof key === "object" && key !== null && primaryKey[0]!.key in key;
  if (!isRecord && primaryKey.length > 1) {
    throw new UsageError(
      `The key of ${mapper.name} is an object with ${primaryKey.map((part) => part.key).join(" and ")}, got ${describeValue(key)}`,
    );
  }
  const values = isRecord ? (key as Values) : { [primaryKey[0]!.key]: key };
  for (const part of primaryKey) canonicalOperand(values[part.key], part.type, `${mapper.name}.${part.key}`);
  return values;
}

export function selectByKey(source: EntitySource, values: Values): StatementBuilder {
  const where = source.mapper.layout.primaryKey.map(({ key, type }) =>
    equal(source.column(key), operand(values[key], type, "compared", key)),
  );
  return new StatementBuilder({ ...selectNode(source.info.projection, [source.info.from]), where });
}

/** Undoes the pending changes of an object's own row, as a user would, so that its relationships follow. */
function discardChanges(state: State): void {
  for (const [what, value] of [...(state.original ?? [])]) {
    if (typeof what !== "string" && value !== undefined) setParent(state, what, value as State | null);
  }
  const columns = [...(state.original ?? [])].filter(
    (entry): entry is [string, unknown] => typeof entry[0] === "string",
  );
  const keys = state.mapper.hierarchy.links.filter((link) => state.original?.has(link)).flatMap((link) => link.keys);
  changeKeyed(state, [...columns, ...keys.map(({ key }) => [key, state.storedValue(key)] as const)], "user");
  state.original = undefined;
}

/** Reads an object's row and its loaded relationships again. */
export async function refresh(loader: Loader, state: State): Promise<void> {
  const keys = loadedKeys(state);
  const loaded = relationshipsOf(state.mapper).filter(
    (relationship) => relatedStates(state, relationship) !== undefined,
  );
  if (state.original !== undefined) discardChanges(state);
  if ((await loader.reload([state], () => keys)).length > 0)
    throw new StaleObjectError(`The row of this ${state.mapper.name} has been deleted`);
  for (const relationship of loaded) {
    if (relationship.isParentItself && relatedStates(state, relationship) !== undefined) continue;
    const target = EntitySource.of(relationship.target);
    await loader.load(relationship, [state], target);
    loader.add(target, relatedStates(state, relationship) ?? []);
  }
  await loader.finish();
}
