import { shared } from "../copies.ts";
import type { Moment } from "./temporal-text.ts";

// A Date stops at milliseconds, which is not enough for a key. The Date of an `exact` type keeps the rest here.
const moments = shared("moments", () => new WeakMap<Date, Moment>());

export function exactDate(moment: Moment): Date {
  const date = new Date(moment.epoch);
  if (moment.finer !== "") moments.set(date, moment);
  return date;
}

/** The digits after the milliseconds, for as long as the Date has the time that it was read with. */
export function finerDigits(date: Date): string {
  const moment = moments.get(date);
  return moment?.epoch === date.getTime() ? moment.finer : "";
}

/** Gives the copy of a Date the digits that the original has. */
export function withDigitsOf<T extends Date>(original: Date, copy: T): T {
  const moment = moments.get(original);
  if (moment !== undefined) moments.set(copy, moment);
  return copy;
}
