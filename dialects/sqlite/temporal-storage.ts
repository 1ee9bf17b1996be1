import { presentMoment, unreadable, type Codec } from "../../lib/compiler/codec.ts";
import type { SqlType, TemporalStorage } from "../../lib/schema/sql-type.ts";
import { splitPattern } from "../../lib/schema/storage-pattern.ts";
import { DAY, formatIso, parseTime, parseTimestamp, type Moment } from "../../lib/schema/temporal-text.ts";

// A time of day is stored as that time on the first day of 1970, in every format that counts from somewhere.

/** Milliseconds from the start of the Julian period to 1970. */
const JULIAN_EPOCH = 210_866_760_000_000;

const BLANK = "1970-01-01 00:00:00.000000";

interface Format {
  write(moment: Moment): string | number | bigint;
  read(value: unknown): Moment | undefined;
  /** For a moment that `write` would cut short: a value between the stored ones before and after it. */
  between(moment: Moment): string | number;
}

function counting(toNumber: (epoch: number) => number, toEpoch: (stored: number) => number, isWhole = true): Format {
  return {
    write: ({ epoch }) => (isWhole ? BigInt(Math.floor(toNumber(epoch))) : toNumber(epoch)),
    between: ({ epoch, finer }) => toNumber(finer === "" ? epoch : epoch + 0.5),
    read: (value) =>
      typeof value === "number" || typeof value === "bigint"
        ? { epoch: Math.round(toEpoch(Number(value))), finer: "" }
        : undefined,
  };
}

const COUNTING: Record<Extract<TemporalStorage, string>, Format> = {
  epochSeconds: counting(
    (epoch) => epoch / 1000,
    (seconds) => seconds * 1000,
  ),
  epochMilliseconds: counting(Number, Number),
  julianDay: counting(
    (epoch) => (epoch + JULIAN_EPOCH) / DAY,
    (day) => day * DAY - JULIAN_EPOCH,
    false,
  ),
};

function patternFormat(pattern: string): Format {
  const parts = splitPattern(pattern);
  const write = (moment: Moment): string => {
    const full = formatIso(moment);
    return parts
      .map(({ text, offset }) => (offset === undefined ? text : full.slice(offset, offset + text.length)))
      .join("");
  };
  return {
    write,
    // This sorts just after the value both as text and, for a pattern of digits alone, as a number.
    between: (moment) => `${write(moment)}.5`,
    read(value) {
      const stored = String(value);
      if (stored.length !== pattern.length) return undefined;
      let full = BLANK;
      for (const { text, start, offset } of parts) {
        const found = stored.slice(start, start + text.length);
        if (offset === undefined ? found !== text : !/^\d+$/.test(found)) return undefined;
        if (offset !== undefined) full = full.slice(0, offset) + found + full.slice(offset + text.length);
      }
      return parseTimestamp(full);
    },
  };
}

/** A `wide` type is that of a value which is only compared, and so may be finer than the format. */
export function storageCodec(type: SqlType, storage: TemporalStorage): Codec {
  const format = typeof storage === "string" ? COUNTING[storage] : patternFormat(storage.pattern);
  const name = typeof storage === "string" ? storage : `"${storage.pattern}"`;
  const parse = type.name === "time" ? parseTime : parseTimestamp;
  return {
    encode(canonical: string) {
      const moment = parse(canonical)!;
      const stored = format.write(moment);
      const kept = format.read(stored);
      if (kept?.epoch === moment.epoch && kept.finer === moment.finer) return stored;
      if (type.wide === true) return format.between(moment);
      throw new Error(`the storage format ${name} is too coarse for it; round the value first`);
    },
    decode: (value) => presentMoment(type, format.read(value) ?? unreadable(`it is not in the storage format ${name}`)),
  };
}
