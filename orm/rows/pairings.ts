// Every change to a many-to-many comes through here, and reaches all relationships through the table, at both ends.
import { entryOf, NONE } from "../mapping/grouping.ts";
import { otherEnd, type JunctionEnd } from "../mapping/junction.ts";
import { followsKey, type Relationship } from "../mapping/relationship.ts";
import { membersOf } from "./members.ts";
import { connects, exclude, include, isReplaced, isReplacedWithout } from "./membership.ts";
import type { Pairing, State } from "./state.ts";

function pairingOf(owner: State, end: JunctionEnd, member: State): Pairing | undefined {
  return owner.pairings?.get(end)?.get(member);
}

/** Each relationship through the table that could hold one of the two, with its owner and that member. */
function sidesOf(owner: State, end: JunctionEnd, member: State): [State, Relationship, State][] {
  const sides = [
    ...end.relationships.map((relationship): [State, Relationship, State] => [owner, relationship, member]),
    ...otherEnd(end).relationships.map((relationship): [State, Relationship, State] => [member, relationship, owner]),
  ];
  return sides.filter(([from, relationship, to]) => connects(relationship, from, to));
}

/** Whether a row pairs the two in the database, as far as what is loaded shows. */
function storedPairing(owner: State, end: JunctionEnd, member: State): boolean | undefined {
  if (owner.isNew || member.isNew) return false;
  const sides = sidesOf(owner, end, member);
  if (sides.some(([from, { slot }, to]) => from.related?.[slot]?.includes(to.object))) return true;
  // One side that was assigned while not loaded hides the pair from the others too.
  if (sides.some(([from, relationship]) => isReplaced(from, relationship))) return undefined;
  const isWhole = ([from, relationship]: (typeof sides)[number]): boolean =>
    from.related?.[relationship.slot]?.isPartial === false && followsKey(relationship);
  return sides.some(isWhole) ? false : undefined;
}

export function notePairing(owner: State, end: JunctionEnd, member: State, pairing: Pairing): void {
  for (const [from, at, to] of [[owner, end, member] as const, [member, otherEnd(end), owner] as const]) {
    from.willChange();
    entryOf((from.pairings ??= new Map<JunctionEnd, Map<State, Pairing>>()), at, () => new Map()).set(to, pairing);
  }
}

export function unpair(owner: State, relationship: Relationship, member: State): void {
  setPaired(owner, relationship, member, false);
}

export function setPaired(owner: State, by: Relationship, member: State, isPaired: boolean): void {
  const end = by.end!;
  const earlier = pairingOf(owner, end, member);
  const wasPaired = earlier === undefined ? storedPairing(owner, end, member) : earlier.wasPaired;
  const isNews = isPaired !== (earlier?.isPaired ?? wasPaired);
  const isShown = (): boolean =>
    membersOf(owner, by)?.includes(member.object) === true &&
    !sidesOf(owner, end, member).some((side) => isReplacedWithout(...side));
  if (!isNews && earlier === undefined && (!isPaired || isShown())) return;
  if (isPaired) owner.noteEdit(by.key);
  notePairing(owner, end, member, { isPaired, wasPaired, by });
  for (const [from, relationship, to] of sidesOf(owner, end, member)) {
    if (!isPaired) {
      if (isNews) exclude(from, relationship, to, "program");
    } else if (relationship.isPlain || relationship === by || isReplaced(from, relationship)) {
      // What is news is in no collection yet, which spares looking.
      const isThere = !isNews && (membersOf(from, relationship)?.includes(to.object) ?? true);
      if (!isThere) include(from, relationship, to, "program", unpair);
    }
  }
}

/** The members that the database has in a many-to-many, with the changes that it has not seen yet. */
export function withPairings(owner: State, relationship: Relationship, stored: readonly State[]): State[] {
  const end = relationship.end!;
  const pairings = owner.pairings?.get(end);
  const stays = (member: State): boolean =>
    pairings?.get(member)?.isPaired !== false &&
    !otherEnd(end).relationships.some((other) => other.isPlain && isReplacedWithout(member, other, owner));
  const added = [...(pairings ?? NONE)].flatMap(([member, { isPaired, by }]) =>
    isPaired &&
    (relationship.isPlain || by === relationship) &&
    member.status !== "deleted" &&
    member.mapper.isA(relationship.target)
      ? member
      : [],
  );
  return [...new Set([...stored, ...added])].filter(stays);
}
