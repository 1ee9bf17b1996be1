import type { Members } from "../objects/members.ts";
import { copyValue } from "../objects/mutable.ts";
import type { State, Values } from "../objects/state.ts";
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

/** An object's pending changes and relationships. */
interface Ties extends Pick<State, "original" | "deltas" | "parents" | "holders"> {
  readonly related: (SavedMembers | undefined)[] | undefined;
}

function copyTies({ original, deltas, parents, holders, related }: State): Ties | undefined {
  if ((original ?? deltas ?? parents ?? holders ?? related) === undefined) return undefined;
  return {
    original: original && new Map(original),
    deltas: copyDeltas(deltas),
    parents: parents?.slice(),
    holders: holders?.slice(),
    related: related?.map(
      (members) => members && { members, objects: members.objects.slice(), isPartial: members.isPartial },
    ),
  };
}

/** An object as it was before its first change in a transaction or savepoint. */
export class Snapshot {
  readonly state: State;
  /** The frame that holds it, its position there, and the object's next snapshot. */
  frame: object | undefined = undefined;
  position = 0;
  next: Snapshot | undefined = undefined;
  readonly #values: Values;
  readonly #status: State["status"];
  readonly #workspace: State["workspace"];
  readonly #identity: unknown;
  /** Absent for an object that has none of them, as most have not. */
  readonly #ties: Ties | undefined;

  constructor(state: State) {
    this.state = state;
    const values = (this.#values = state.allValues());
    for (const { key } of state.mapper.routines.mutable) values[key] = copyValue(values[key]);
    this.#status = state.status;
    this.#workspace = state.workspace;
    this.#identity = state.identity;
    this.#ties = copyTies(state);
  }

  /** A collection that was loaded later keeps the view that users hold. It is left empty and partial, to be loaded again. */
  restore(): void {
    const { state } = this;
    const { original, deltas, parents, holders, related } = this.#ties ?? {};
    Object.assign(state, { status: this.#status, workspace: this.#workspace, identity: this.#identity });
    Object.assign(state, { original, deltas, parents, holders });
    for (const attribute of state.mapper.layout.attributes.values()) {
      const value = this.#values[attribute.key];
      if (value === undefined && attribute.isDeferred) delete state.values[attribute.key];
      else if (typeof value !== "object" || !attribute.isSame(state.valueOfAttribute(attribute), value))
        putValue(state, attribute, value);
    }
    const current = state.related;
    state.related = related?.map((saved) => {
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
