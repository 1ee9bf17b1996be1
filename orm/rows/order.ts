// The order that the program has given a collection with a position, until a flush writes it.
import { NONE } from "../mapping/grouping.ts";
import type { Relationship } from "../mapping/relationship.ts";
import type { Delta, State } from "./state.ts";

/** The members, with those that are in `order` changing places to follow it. The others stay where they are. */
function permuted(members: readonly State[], order: readonly State[]): State[] {
  const present = new Set(members);
  const ranked = order.filter((member) => present.has(member));
  const isRanked = new Set(ranked);
  let next = 0;
  return members.map((member) => (isRanked.has(member) ? ranked[next++]! : member));
}

/** The members, given in their stored order, in the one that the program has left them in. */
export function inProgramsOrder(members: readonly State[], delta: Delta | undefined): readonly State[] {
  if (delta === undefined || !isRearranged(delta)) return members;
  const { order = NONE, appended = new Set<State>() } = delta;
  const present = new Set(members);
  const before = permuted(members, order).filter((member) => !appended.has(member));
  return [...before, ...[...appended].filter((member) => present.has(member))];
}

export function isRearranged({ order, appended }: Delta): boolean {
  return (order ?? appended) !== undefined;
}

export function noteAppended(delta: Delta, member: State): void {
  (delta.appended ??= new Set()).delete(member);
  delta.appended.add(member);
}

/** Notes the order of the members that are loaded, which need not be all. */
export function noteOrder(owner: State, relationship: Relationship, shown: readonly State[]): void {
  const delta = owner.deltaOf(relationship);
  const known = [...new Set([...(delta.order ?? NONE), ...(delta.appended ?? NONE), ...shown])];
  delta.order = permuted(inProgramsOrder(known, delta), shown);
  delta.appended = undefined;
}

/** Puts the members that are loaded into the order that a flush is about to write. */
export function showOrder(owner: State, { slot }: Relationship, order: readonly State[]): void {
  const members = owner.related?.[slot];
  if (members === undefined || members.origin?.isWindow === true) return;
  owner.workspace!.journal.remember(owner);
  members.reset(permuted(members.states(), order).map(({ object }) => object));
}
