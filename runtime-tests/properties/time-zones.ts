import fc from "fast-check";
import { expect, vi } from "vitest";

/** Minutes east of UTC in January and July of 2024. */
const OFFSETS = {
  UTC: [0, 0],
  "America/St_Johns": [-210, -150],
  "Pacific/Kiritimati": [840, 840],
  "Australia/Lord_Howe": [660, 630],
};

/** Wall-clock times that one of the zones skipped or had twice, and the moments at which its clocks changed. */
export const CLOCK_CHANGES = [
  ...["2024-03-10T02:30:00", "2024-03-10T05:30:00", "2024-11-03T01:30:00", "2024-11-03T04:30:00"],
  ...["1994-12-31T12:00:00", "1994-12-31T10:00:00"],
  ...["2024-10-06T02:15:00", "2024-10-05T15:30:00", "2024-04-07T01:45:00", "2024-04-06T15:00:00"],
];

export const ZONES = Object.keys(OFFSETS);

/** A zone to write in, and another to read in. */
export const twoZones = fc.shuffledSubarray(ZONES, { minLength: 2, maxLength: 2 });

/** Moves the process to the zone, until `vi.unstubAllEnvs()`. */
export function moveTo(zone: string) {
  vi.stubEnv("TZ", zone);
  expect([0, 6].map((month) => 0 - new Date(2024, month, 15).getTimezoneOffset())).toEqual(OFFSETS[zone]);
}
