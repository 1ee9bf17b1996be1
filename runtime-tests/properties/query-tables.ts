// The tables that random queries read. Their values are few, so that comparisons and joins often match, and stay clear
// of what docs/databases.md lists: text is in lower case with no space at its end, and every double is exact.
import * as a from "aludel";
import { Dice } from "./dice.ts";

const MOODS = ["sad", "calm", "glad"];
const MOMENTS = ["2024-01-31T23:59:59.999Z", "2024-02-29T00:00:00Z", "2023-12-31T12:30:05.5Z", "1969-07-20T20:17:40Z"];

export const KINDS = {
  integer: { type: a.integer(), values: [0, 1, 2, 3, -1, -4, 7] },
  text: { type: a.text(), values: ["", "a", "ab", "abc", "b", "ba", "a%", "b'c", "10", "9"] },
  boolean: { type: a.boolean(), values: [true, false] },
  decimal: { type: a.decimal(12, 2), values: ["0.00", "0.10", "0.25", "1.00", "-1.50", "2.35", "3.00"] },
  double: { type: a.double(), values: [0, 0.5, 1, -0.25, 2.5, -1.5, 3] },
  bigint: { type: a.bigint(), values: [0n, 1n, 2n, -3n, 5n] },
  date: { type: a.date(), values: ["2024-01-31", "2024-02-29", "2023-12-31", "2024-03-01", "1969-07-20"] },
  timestamp: { type: a.timestamp(), values: MOMENTS.map((moment) => new Date(moment)) },
  time: { type: a.time(), values: ["00:00:00", "12:30:05.500", "20:17:40", "23:59:59.999"] },
  mood: { type: a.enumeration(MOODS), values: MOODS },
  uuid: { type: a.uuid(), values: ["0", "9", "f"].map((digit) => `${digit}23e4567-e89b-12d3-a456-426614174000`) },
  bytes: { type: a.bytes(), values: [[], [0], [97], [255, 0]].map((bytes) => new Uint8Array(bytes)) },
  json: {
    type: a.json(),
    // The keys are in the order in which PostgreSQL keeps them.
    values: [
      { b: true, n: 1, s: "ab", list: [2, "a"] },
      { b: false, n: 2.5, s: "", list: ["b", 0.5] },
      { b: null, n: "a", s: 3, list: [] },
      {},
    ],
  },
};

/** `kinds` has the kind of each column, and `types` the columns that are not of their kind's usual type. */
function seeded(name: string, size: number, kinds, types = {}) {
  const columns = Object.entries(kinds).map(([key, kind]) => [key, (types[key] ?? KINDS[kind].type).nullable()]);
  const table = a.table(name, { id: a.integer().primaryKey(), ...Object.fromEntries(columns) });
  const rows = (seed: number) => {
    const dice = new Dice({ seed: seed + size });
    const cell = ([key, kind]) => [key, dice.oneIn(6) ? null : dice.pick(KINDS[kind].values)];
    return Array.from({ length: size }, (_, id) => ({ id, ...Object.fromEntries(Object.entries(kinds).map(cell)) }));
  };
  return { table, kinds: { id: "integer", ...kinds }, rows };
}

const ONE_OF_EACH = Object.fromEntries(Object.keys(KINDS).map((kind) => [kind, kind]));

export const TABLES = [
  seeded("plain", 8, ONE_OF_EACH),
  seeded("stored", 6, ONE_OF_EACH, {
    text: a.varchar(5),
    decimal: a.decimal(6, 3),
    date: a.date({ storage: { pattern: "DD/MM/YYYY" } }),
    timestamp: a.timestamp({ storage: "epochMilliseconds", withTimeZone: false }),
  }),
  seeded("narrow", 4, { integer: "integer", other: "integer", text: "text" }),
];
