// Reading and assigning a to-one that leads to one of several classes.
import { describeValue, UsageError, ValueError } from "../../lib/errors.ts";
import { branchFor, type Choice, type Relationship } from "../mapping/relationship.ts";
import { findState, type State } from "../rows/state.ts";
import { assignRelated } from "./assign.ts";
import { readRelated } from "./related.ts";

/** The relationship that the object's type column picks. With no type, each of them is null. */
export function currentBranch({ values }: State, { branches, type, label }: Choice): Relationship {
  const branch = branches.find(({ reference }) => !reference!.isForOther(values));
  if (branch !== undefined) return branch;
  const known = branches.map(({ reference }) => JSON.stringify(reference!.tag!.value)).join(", ");
  throw new ValueError(
    `${type.column!.label} is ${JSON.stringify(values[type.key])}, but ${label} has classes only for ${known}`,
  );
}

export function readChoice(owner: State, choice: Choice): unknown {
  return readRelated(owner, currentBranch(owner, choice));
}

export function branchTaking(choice: Choice, object: unknown): Relationship {
  const state = findState(object);
  const branch = state && branchFor(choice, state.mapper);
  if (branch !== undefined) return branch;
  const classes = choice.branches.map(({ target }) => target.anObject).join(" or ");
  throw new UsageError(`${choice.label} takes ${classes}, got ${state?.mapper.anObject ?? describeValue(object)}`);
}

export function assignChoice(owner: State, choice: Choice, value: unknown): void {
  assignRelated(owner, value === null ? currentBranch(owner, choice) : branchTaking(choice, value), value);
}
