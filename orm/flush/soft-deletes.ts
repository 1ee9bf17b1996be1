// A soft delete is an UPDATE of a timestamp. All that one flush deletes get the same, which is how they come back together.
import { UsageError } from "../../lib/errors.ts";
import { EntitySource } from "../classes/entity-source.ts";
import type { Context } from "../context/context.ts";
import { Loader } from "../loading/loader.ts";
import { reread } from "../loading/reread.ts";
import { addIfNew } from "../mapping/grouping.ts";
import type { Reference } from "../mapping/reference.ts";
import { storedTime } from "../mapping/versions.ts";
import { chosenParent, keepStoredParent } from "../rows/parents.ts";
import { withPendingChanges } from "../rows/related.ts";
import type { State } from "../rows/state.ts";
import { changeValue } from "../rows/values.ts";
import { byRelationship } from "./by-relationship.ts";
import { isCascading, type Verdict } from "./cascades.ts";

/** Two flushes of one process never share a time. */
let lastTime = 0;

/** When the object was deleted, in milliseconds, or `undefined` if it was not. */
function deletedAt(state: State): number | undefined {
  const value = (state.currentValue(state.mapper.layout.softDelete!) ?? undefined) as Date | string | undefined;
  return value === undefined ? undefined : new Date(value).getTime();
}

/** Whether the object goes because it has lost this parent, or could not be written without one. Its row keeps the key then. */
function goesWithout(state: State, reference: Reference, deleted: ReadonlySet<State>): boolean {
  const parent = chosenParent(state, reference);
  if (parent === undefined || state.isNew || reference.isForOther(state.values)) return false;
  if (parent !== null) return parent.isNew && deleted.has(parent);
  return reference.nullableKeys.length === 0 || reference.toChildren.some(({ cascade }) => cascade.orphans);
}

/** Another writer may have deleted them already. Its time must stay, for restore() to find what went with them. */
export async function readDeletionTimes(context: Context, states: readonly State[]): Promise<void> {
  const stored = states.filter((state) => !state.isNew && deletedAt(state) === undefined);
  await reread(context, stored, ({ mapper }) => [mapper.layout.softDelete!], {}, true);
}

/** Turns the deletes of a verdict that keep their rows into changes. Returns the objects that were not deleted before. */
export function soften({ softened, deleted }: Verdict): State[] {
  const fresh = [...softened].filter((state) => deletedAt(state) === undefined);
  if (fresh.length > 0) lastTime = Math.max(Date.now(), lastTime + 1);
  for (const state of softened) {
    state.workspace!.spare(state);
    for (const reference of state.mapper.hierarchy.references)
      if (goesWithout(state, reference, deleted)) keepStoredParent(state, reference);
  }
  for (const state of fresh) {
    const attribute = state.mapper.attribute(state.mapper.layout.softDelete!);
    changeValue(state, attribute, storedTime(attribute.type, lastTime));
    state.noteSoftened();
  }
  return fresh;
}

/** Undoes a soft delete, for the object and for all that it cascaded to. */
export async function restore(context: Context, first: State): Promise<void> {
  if (first.mapper.layout.softDelete === undefined)
    throw new UsageError(`restore() takes an object of a class with softDelete, not ${first.mapper.anObject}`);
  const [time, loader, all] = [deletedAt(first), new Loader(context), new Set([first])];
  context.workspace.spare(first);
  if (time === undefined) return;
  context.database.leaveReplicas();
  for (let level = [first]; level.length > 0;) {
    const next: State[] = [];
    for (const [relationship, owners] of byRelationship(
      level,
      (each) => isCascading(each) && each.target.layout.softDelete !== undefined,
    )) {
      const { found } = await loader.fetch(
        relationship,
        owners,
        EntitySource.of(relationship.target).with({ isFiltered: false }),
      );
      const members = owners.flatMap((owner) => withPendingChanges(owner, relationship, found.get(owner) ?? []));
      next.push(...members.filter((member) => deletedAt(member) === time && addIfNew(all, member)));
    }
    level = next;
  }
  await loader.finish();
  for (const state of all) changeValue(state, state.mapper.attribute(state.mapper.layout.softDelete!), null);
}
