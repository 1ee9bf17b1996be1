// The order that the program has given a collection with a position, until a flush writes it.
import { NONE } from "../mapping/grouping.ts";
import type { Relationship } from "../mapping/relationship.ts";
import type { Members } from "./members.ts";
import { stateOf, type Delta, type State } from "./state.ts";

/** The members, with those that are in `order` changing places to follow it. The others stay where they are. */
function permuted(members: readonly State[], order: readonly State[]): State[] {
  const present = new Set(members);
  const ranked = order.filter((member) => present.has(member));
  const isRanked = new Set(ranked);
  let next = 0;
  return members.map((member) => (isRanked.has(member) ? ranked[next++]! : member));
}

/** The same, but a newcomer has no place to trade. It goes in front of the member that follows it in `order`. */
function arranged(members: readonly State[], order: readonly State[], added: ReadonlySet<State>): State[] {
  const present = new Set(members);
  const inFrontOf = new Map<State, State[]>();
  const newcomers = new Set<State>();
  let waiting: State[] = [];
  for (const member of order.filter((each) => present.has(each))) {
    if (added.has(member)) {
      waiting.push(member);
      newcomers.add(member);
    } else {
      inFrontOf.set(member, waiting);
      waiting = [];
    }
  }
  const settled = permuted(
    members.filter((member) => !newcomers.has(member)),
    order,
  );
  return [...settled.flatMap((member) => [...(inFrontOf.get(member) ?? NONE), member]), ...waiting];
}

/** The members, given in their stored order, in the one that the program has left them in. */
export function inProgramsOrder(members: readonly State[], delta: Delta | undefined): readonly State[] {
  if (delta === undefined || !isRearranged(delta)) return members;
  const { order = NONE, appended = new Set<State>() } = delta;
  const present = new Set(members);
  const before = arranged(members, order, delta.added).filter((member) => !appended.has(member));
  return [...before, ...[...appended].filter((member) => present.has(member))];
}

export function isRearranged({ order, appended }: Delta): boolean {
  return (order ?? appended) !== undefined;
}

export function noteAppended(delta: Delta, member: State): void {
  (delta.appended ??= new Set()).delete(member);
  delta.appended.add(member);
}

/** Whether an edit says nothing of the stored order: a query has sorted the members otherwise, and those that stay are still so. */
export function keepsQuerysOrder(members: Members, before: readonly object[], after: readonly object[]): boolean {
  if (members.origin?.isWindow !== true) return false;
  const positions = before
    .map((object) => stateOf(object).storedValue(members.relationship.position!))
    .filter((position) => typeof position === "number");
  const [was, is] = [new Set(before), new Set(after)];
  const staying = before.filter((object) => is.has(object));
  return (
    positions.some((position, i) => i > 0 && position < positions[i - 1]!) &&
    after.filter((object) => was.has(object)).every((object, i) => object === staying[i])
  );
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

/** Has some members change places to follow `order`, whether or not the collection is loaded. */
export function rearrange(owner: State, relationship: Relationship, order: readonly State[] | undefined): void {
  if (order === undefined) return;
  owner.willChange();
  noteOrder(owner, relationship, order);
  const members = owner.related?.[relationship.slot];
  members?.reset(inProgramsOrder(members.states(), owner.deltaOf(relationship)).map(({ object }) => object));
}
