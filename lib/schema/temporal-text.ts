// The canonical spellings: "2024-02-29", "13:45:00" and "2024-02-29 13:45:00", the last in UTC. A fraction has three
// or six digits and is left out when it is zero, so that the texts sort as the moments do.

const TIME = String.raw`(\d\d):(\d\d)(?::(\d\d)(?:\.(\d+))?)?`;
const ZONE = String.raw`(?: ?(?:Z|UTC|([+-])(\d\d)(?::?(\d\d)(?::(\d\d))?)?))?`;
const TIME_OF_DAY = new RegExp(`^${TIME}${ZONE}$`, "i");
// The last hours of 9999 are in the year 10000 east of Greenwich.
const TIMESTAMP = new RegExp(String.raw`^(\d{4,5})-(\d\d)-(\d\d)(?:[T ]${TIME}${ZONE})?$`, "i");

export const DAY = 86_400_000;

/** A moment in UTC. */
export interface Moment {
  /** Milliseconds since 1970. */
  readonly epoch: number;
  /** The digits of the second's fraction after the third, without trailing zeros. */
  readonly finer: string;
}

function isLeap(year: number): boolean {
  return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
}

function isCalendarDay(year: number, month: number, day: number): boolean {
  const days = month === 2 ? (isLeap(year) ? 29 : 28) : 30 + ((month + (month >> 3)) & 1);
  return year >= 1 && month >= 1 && month <= 12 && day >= 1 && day <= days;
}

export function isDate(text: string): boolean {
  return /^\d{4}-\d\d-\d\d$/.test(text) && isCalendarDay(+text.slice(0, 4), +text.slice(5, 7), +text.slice(8));
}

/** Reads the groups of TIME and ZONE, which start at `at`. */
function momentAfter(midnight: number, match: RegExpExecArray, at: number): Moment | undefined {
  const hour = +(match[at] ?? 0);
  const minute = +(match[at + 1] ?? 0);
  const second = +(match[at + 2] ?? 0);
  const fraction = match[at + 3];
  if (hour > 23 || minute > 59 || second > 59) return undefined;
  let seconds = hour * 3600 + minute * 60 + second;
  if (match[at + 4] !== undefined) {
    const offset = +(match[at + 5] ?? 0) * 3600 + +(match[at + 6] ?? 0) * 60 + +(match[at + 7] ?? 0);
    if (offset >= 86_400) return undefined;
    seconds += match[at + 4] === "-" ? offset : -offset;
  }
  if (fraction === undefined) return { epoch: midnight + seconds * 1000, finer: "" };
  return {
    epoch: midnight + seconds * 1000 + +fraction.slice(0, 3).padEnd(3, "0"),
    finer: fraction.length > 3 ? fraction.slice(3, 12).replace(/0+$/, "") : "",
  };
}

/** Reads `T` or a space, with or without seconds, a fraction and a zone. No zone means UTC. */
export function parseTimestamp(text: string): Moment | undefined {
  const match = TIMESTAMP.exec(text);
  if (match === null) return undefined;
  const year = +(match[1] ?? 0);
  const month = +(match[2] ?? 0);
  const day = +(match[3] ?? 0);
  if (!isCalendarDay(year, month, day)) return undefined;
  // Date.UTC takes the years 0 to 99 for 1900 to 1999.
  const midnight = year < 100 ? new Date(0).setUTCFullYear(year, month - 1, day) : Date.UTC(year, month - 1, day);
  return momentAfter(midnight, match, 4);
}

/** A time of day, as a moment on the first day of 1970. */
export function parseTime(text: string): Moment | undefined {
  const match = TIME_OF_DAY.exec(text);
  const moment = match === null ? undefined : momentAfter(0, match, 1);
  return moment && { epoch: (moment.epoch + DAY) % DAY, finer: moment.finer };
}

const FIRST_MOMENT = -62_135_596_800_000;
const LAST_MOMENT = 253_402_300_799_999;

/** Whether the moment is in the years 1 to 9999. */
export function isInRange(epoch: number): boolean {
  return epoch >= FIRST_MOMENT && epoch <= LAST_MOMENT;
}

export function formatTimestamp({ epoch, finer }: Moment): string {
  const iso = new Date(epoch).toISOString();
  const day = iso.slice(0, 10);
  if (finer !== "") return `${day} ${iso.slice(11, 23)}${finer.padEnd(3, "0")}`;
  return `${day} ${iso.slice(11, epoch % 1000 === 0 ? 19 : 23)}`;
}

export function formatTime(moment: Moment): string {
  return formatTimestamp(moment).slice(11);
}

/** The value of a timestamp in string mode: ISO 8601 in UTC with six digits of fraction. */
export function formatIso({ epoch, finer }: Moment): string {
  return `${new Date(epoch).toISOString().slice(0, 23)}${finer.padEnd(3, "0")}Z`;
}
