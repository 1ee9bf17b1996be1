// For each column type, values at its edges and values that look like something else.
import * as a from "aludel";
import { set } from "aludel/mysql";
import { array, enumType, hstore, jsonb, tsquery, tsvector } from "aludel/postgres";
import { dynamic } from "aludel/sqlite";
import fc from "fast-check";
import { CLOCK_CHANGES } from "./time-zones.ts";

const mostly = (constants, others) => fc.oneof(fc.constantFrom(...constants), others);

const PIECES = [
  ...`'"\`\\?%_,;:{}[]() \t\n\r\x01\x1a\x7f\u00a0\u2028\ufeff\ufffdéßİ😀a0`,
  ...["$1", "$$", "$&", "--", "/*", "=>", "\\x41", "\\u0000", "\\N", "e\u0301", "NULL", "null", "true", "__proto__"],
  ...["007", "1e3", "1.0", "2024-02-29", '{"a":1}', "[1]"],
];
const strings = (pieces = PIECES, maxLength = 4) =>
  fc.array(fc.constantFrom(...pieces), { maxLength }).map((chosen) => chosen.join(""));
const unicode = (maxLength: number) =>
  fc.string({ unit: "binary", maxLength }).map((text) => text.replaceAll("\0", ""));
const texts = fc.oneof({ arbitrary: strings(), weight: 3 }, { arbitrary: unicode(12), weight: 1 });

const MEMBERS = ["it's", 'a"b', "back\\slash", "?", "$1", "é", "NULL", "2", "1", "{x}", "a b", "%"];

// Zero's sign is left out: only PostgreSQL keeps it.
const finite = mostly(
  [0.1 + 0.2, 1e21, 1e15, 2 ** 53 + 2, 2 ** 63, 5e-324, 2.2250738585072014e-308, Number.MAX_VALUE, -1e-7, 100],
  fc.oneof(fc.double({ noNaN: true, noDefaultInfinity: true }), fc.double({ min: 0.001, max: 1e6, noNaN: true })),
).map((value) => value + 0);

function decimals(digits: number, scale: number) {
  const most = 10n ** BigInt(digits) - 1n;
  return mostly([0n, 1n, -1n, most, -most, 10n ** BigInt(digits - 1)], fc.bigInt(-most, most)).map((units) => {
    const text = String(units < 0n ? -units : units).padStart(scale + 1, "0");
    return `${units < 0n ? "-" : ""}${scale === 0 ? text : `${text.slice(0, -scale)}.${text.slice(-scale)}`}`;
  });
}

const EDGES = ["0001-01-01T00:00:00", "0099-12-31T23:59:59", "1582-10-10T00:00:00", "1883-11-18T12:00:00"];
const LATER = ["1969-12-31T23:59:59.999", "1970-01-01T00:00:00", "2038-01-19T03:14:08", "9999-12-31T23:59:59.999"];
const moments = mostly(
  [...CLOCK_CHANGES, ...EDGES, ...LATER].map((text) => new Date(`${text}Z`)),
  fc.date({ min: new Date(`${EDGES[0]}Z`), max: new Date(`${LATER.at(-1)}Z`), noInvalidDate: true }),
);
const seconds = moments.map((moment) => new Date(Math.floor(moment.getTime() / 1000) * 1000));
const micros = fc
  .tuple(moments, fc.constantFrom("000", "001", "500", "999"))
  .map(([moment, finer]) => moment.toISOString().replace("Z", `${finer}Z`));
const dates = moments.map((moment) => moment.toISOString().slice(0, 10));
const times = micros.map((text) =>
  text
    .slice(11, -1)
    .replace(/000$/, "")
    .replace(/\.000$/, ""),
);

const records = (values) => fc.array(fc.tuple(texts, values), { maxLength: 3 }).map(Object.fromEntries);
const { document } = fc.letrec((tie) => ({
  document: fc.oneof({ maxDepth: 2 }, texts, finite, fc.boolean(), tie("list"), tie("record")),
  list: fc.array(fc.option(tie("document")), { maxLength: 3 }),
  record: records(fc.option(tie("document"))),
}));

const int32 = mostly([0, -1, 2 ** 31 - 1, -(2 ** 31)], fc.integer());
const int64 = mostly([0n, 2n ** 53n + 1n, 2n ** 63n - 1n, -(2n ** 63n)], fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n));
const blobs = fc.oneof(
  fc.uint8Array({ maxLength: 20 }),
  // A view of part of a buffer, with bytes that are also text.
  strings().map((text) => new TextEncoder().encode(`..${text}`).slice().subarray(2)),
);

const PORTABLE = {
  integer: [a.integer(), int32],
  bigint: [a.bigint(), int64],
  double: [a.double(), finite],
  decimal: [a.decimal(15, 4), decimals(15, 4)],
  wholeDecimal: [a.decimal(18, 0), decimals(18, 0)],
  fraction: [a.decimal(12, 12), decimals(12, 12)],
  text: [a.text(), texts],
  varchar: [a.varchar(4), fc.oneof(unicode(4), strings(PIECES.filter((piece) => [...piece].length === 1)))],
  enumeration: [a.enumeration(MEMBERS), fc.constantFrom(...MEMBERS)],
  uuid: [a.uuid(), mostly(["00000000-0000-0000-0000-000000000000"], fc.uuid())],
  boolean: [a.boolean(), fc.boolean()],
  bytes: [a.bytes(), blobs],
  date: [a.date(), dates],
  time: [a.time(), times],
  timestamp: [a.timestamp(), moments],
  zoneless: [a.timestamp({ withTimeZone: false }), moments],
  microseconds: [a.timestamp({ mode: "string" }), micros],
  json: [a.json(), document],
  custom: [
    a.customType({ base: a.text(), encode: (list) => JSON.stringify(list), decode: (text) => JSON.parse(text) })(),
    fc.array(texts, { maxLength: 2 }),
  ],
};

const arrays = Object.entries(PORTABLE).map(([name, [type, values]]) => [
  `${name}Array`,
  [array(type.nullable()), fc.array(fc.option(values), { maxLength: 3 })],
]);
const pair = (values) => fc.tuple(values, values);
const stage = enumType("st'a\"ge", MEMBERS);
const lexemes = fc.constantFrom("'a b'", "'it''s'", "'back\\\\slash'", "'é😀'", "'?'");

const MYSQL = {
  wideDecimal: [a.decimal(65, 30), decimals(65, 30)],
  longDecimal: [a.decimal(65, 0), decimals(65, 0)],
  nul: [a.text(), strings(["\0", "a", "\\"])],
  set: [set(MEMBERS), fc.subarray(MEMBERS)],
  native: [a.nativeType("year"), fc.integer({ min: 1901, max: 2155 }).map(String)],
};

const OWN = {
  sqlite: {
    wideInteger: [a.integer(), mostly([Number.MAX_SAFE_INTEGER, Number.MIN_SAFE_INTEGER], fc.maxSafeInteger())],
    infinite: [a.double(), fc.constantFrom(Infinity, -Infinity, 1)],
    anyScale: [a.decimal(), fc.constantFrom("0", "0.1", "-12.345", "0.000000001", "9223372036854775807")],
    nul: MYSQL.nul,
    dynamic: [dynamic(), fc.oneof(texts, int32, finite, blobs, fc.constantFrom(2n ** 53n + 1n, -(2n ** 63n)))],
    native: [a.nativeType("clob"), texts],
    epochSeconds: [a.timestamp({ storage: "epochSeconds" }), seconds],
    epochMilliseconds: [a.timestamp({ storage: "epochMilliseconds" }), moments],
    julianDay: [a.timestamp({ storage: "julianDay" }), moments],
    julianDate: [a.date({ storage: "julianDay" }), dates],
    datePattern: [a.date({ storage: { pattern: "DD/MM/YYYY" } }), dates],
    digitsPattern: [a.date({ storage: { pattern: "YYYYMMDD" } }), dates],
    timePattern: [a.time({ storage: { pattern: "HHmmss.SSSSSS" } }), times],
    isoPattern: [a.timestamp({ mode: "string", storage: { pattern: "YYYY-MM-DDTHH:mm:ss.SSSSSSZ" } }), micros],
  },
  postgres: {
    wideDecimal: MYSQL.wideDecimal,
    anyScale: [a.decimal(), fc.constantFrom("0", "0.1", "-12.345", `0.${"0".repeat(40)}1`, "9".repeat(80))],
    infinite: [a.double(), fc.constantFrom(Infinity, -Infinity, NaN, 1)],
    native: [a.nativeType("inet"), fc.constantFrom("192.0.2.1", "192.0.2.0/24", "2001:db8::1")],
    enumType: [stage(), fc.constantFrom(...MEMBERS)],
    hstore: [hstore(), records(fc.option(texts))],
    jsonb: [jsonb(), document],
    tsvector: [tsvector(), lexemes],
    tsquery: [tsquery(), pair(lexemes).map((both) => both.join(" & "))],
    ...Object.fromEntries(arrays),
    enumArray: [array(stage()), fc.subarray(MEMBERS)],
    hstoreArray: [array(hstore()), fc.array(records(texts), { maxLength: 2 })],
    grid: [array(a.text().nullable(), { dimensions: 2 }), pair(pair(fc.option(texts)))],
  },
  mariadb: MYSQL,
  mysql: MYSQL,
};

/** Each type that the database has, with an arbitrary of its values. */
export function typesOf(database: string) {
  return { ...PORTABLE, ...OWN[database] };
}
