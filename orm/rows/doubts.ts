import { entryOf, NONE } from "../mapping/grouping.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { unload, type Origin } from "./members.ts";
import type { State } from "./state.ts";

/**
 * What memory shows and can no longer vouch for. Whoever finds that out notes it here, and the loader reads it again
 * before the session's call returns. If that fails, the doubt stays for the next call.
 */
export class Doubts {
  /** For each object, the attributes in doubt. With its version among them, all that are loaded are. */
  readonly values = new Map<State, Set<string>>();
  /** For each relationship, the owners, with how it was loaded for each. */
  readonly related = new Map<Relationship, Map<State, Origin | undefined>>();

  /** For each relationship, the owners whose members may lack what was asked to be loaded of them. */
  readonly members = new Map<Relationship, Set<State>>();

  get isEmpty(): boolean {
    return this.values.size === 0 && this.related.size === 0 && this.members.size === 0;
  }

  aboutMembers(owner: State, relationship: Relationship): void {
    if (owner.promisesFor(relationship).some(({ beneath }) => beneath !== ""))
      entryOf(this.members, relationship, () => new Set()).add(owner);
  }

  aboutValues(state: State, keys: Iterable<string> = state.loadedKeys()): void {
    const known = entryOf(this.values, state, () => new Set());
    for (const key of keys) known.add(key);
  }

  aboutRelated(owner: State, relationship: Relationship, origin = owner.related?.[relationship.slot]?.origin): void {
    const owners = entryOf(this.related, relationship, () => new Map());
    owners.set(owner, owners.get(owner) ?? origin);
  }

  settleValues(states: Iterable<State>): void {
    for (const state of states) this.values.delete(state);
  }

  /** Takes out the owners that are due. */
  takeRelated(relationship: Relationship, isDue: (owner: State) => boolean): [State, Origin | undefined][] {
    const owners = this.related.get(relationship);
    const due = [...(owners ?? NONE)].filter(([owner]) => isDue(owner));
    for (const [owner] of due) {
      owners!.delete(owner);
      this.aboutMembers(owner, relationship);
    }
    if (owners?.size === 0) this.related.delete(relationship);
    return due;
  }

  /** Gives up on reading the relationships again: they are no longer loaded. */
  unloadRelated(): void {
    for (const [relationship, owners] of this.related)
      for (const owner of owners.keys()) if (owner.status === "persistent") unload(owner, relationship);
    this.related.clear();
    this.members.clear();
  }
}
