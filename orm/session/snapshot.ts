import type { Members } from "../objects/members.ts";
import { copyValue } from "../objects/mutable.ts";
import type { State } from "../objects/state.ts";
import { putValue } from "../objects/values.ts";

function copyDeltas(deltas: State["deltas"]): State["deltas"] {
  return (
    deltas &&
    new Map(
      [...deltas].map(([key, { added, removed, isReplaced }]) => [
        key,
        { added: new Set(added), removed: new Set(removed), isReplaced },
      ]),
    )
  );
}

interface SavedMembers {
  readonly members: Members;
  readonly objects: readonly object[];
  readonly isPartial: boolean;
}

/** An object as it was before its first change in a transaction or savepoint. */
export class Snapshot {
  readonly #state: State;
  /** In the order of the class's attributes. */
  readonly #values: readonly unknown[];
  readonly #fields: Pick<State, "status" | "workspace" | "identity" | "original" | "deltas" | "parents" | "holders">;
  readonly #related: (SavedMembers | undefined)[] | undefined;

  constructor(state: State) {
    const { status, workspace, identity, original, deltas, parents, holders, related } = state;
    this.#state = state;
    this.#values = state.mapper.layout.attributeList.map((attribute) => copyValue(state.valueOfAttribute(attribute)));
    this.#fields = {
      status,
      workspace,
      identity,
      original: original && new Map(original),
      deltas: copyDeltas(deltas),
      parents: parents?.slice(),
      holders: holders?.slice(),
    };
    this.#related = related?.map(
      (members) => members && { members, objects: members.objects.slice(), isPartial: members.isPartial },
    );
  }

  /** A collection that was loaded later keeps the view that users hold. It is left empty and partial, to be loaded again. */
  restore(): void {
    const state = this.#state;
    Object.assign(state, this.#fields);
    state.mapper.layout.attributeList.forEach((attribute, i) => {
      const value = this.#values[i];
      if (value === undefined && attribute.isDeferred) delete state.values[attribute.key];
      else if (typeof value !== "object" || !attribute.isSame(state.valueOfAttribute(attribute), value))
        putValue(state, attribute, value);
    });
    const current = state.related;
    state.related = this.#related?.map((saved) => {
      saved?.members.reset(saved.objects);
      return saved && Object.assign(saved.members, { isPartial: saved.isPartial });
    });
    current?.forEach((members, slot) => {
      if (members === undefined || state.related?.[slot] !== undefined || members.relationship.direction === "toParent")
        return;
      members.reset([]);
      members.isPartial = !state.isNew;
      (state.related ??= [])[slot] = members;
    });
  }
}
