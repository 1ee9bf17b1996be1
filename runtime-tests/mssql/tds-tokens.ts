// The bytes of a server's answers in TDS 7.4, as Microsoft's specification [MS-TDS] lays them out.

const bytes = (...values: number[]) => Buffer.from(values);
const join = (...parts: Buffer[]) => Buffer.concat(parts);
const ucs2 = (text: string) => Buffer.from(text, "ucs2");
const shortText = (text: string) => join(bytes(text.length), ucs2(text));
const counted = (data: Buffer) => join(bytes(data.length), data);

/** A whole number in `size` bytes, the least significant first. */
function int(value: number | bigint, size: number) {
  return Buffer.from(Array.from({ length: size }, (_, i) => Number((BigInt(value) >> BigInt(8 * i)) & 255n)));
}

function token(type: number, ...parts: Buffer[]) {
  const body = join(...parts);
  return join(bytes(type), int(body.length, 2), body);
}

/** SQL_Latin1_General_CP1_CI_AS */
const COLLATION = bytes(0x09, 0x04, 0xd0, 0x00, 0x34);

/** The server's version, and that it cannot encrypt. */
export const PRELOGIN = bytes(0, 0, 11, 0, 6, 1, 0, 17, 0, 1, 0xff, 16, 0, 0, 0, 0, 0, 2);

export const LOGGED_IN = join(
  token(0xe3, bytes(7), counted(COLLATION), bytes(0)),
  token(0xad, bytes(1, 0x74, 0, 0, 4), shortText("Scripted"), bytes(16, 0, 0, 0)),
);

const TRANSACTION = counted(int(7, 8));
export const BEGAN = token(0xe3, bytes(8), TRANSACTION, bytes(0));
export const COMMITTED = token(0xe3, bytes(9, 0), TRANSACTION);
export const ROLLED_BACK = token(0xe3, bytes(10, 0), TRANSACTION);

const done = (type: number, status: number, count = 0) => join(bytes(type), int(status, 2), int(0, 2), int(count, 8));
export const DONE = done(0xfd, 0);
export const DONE_PROCEDURE = done(0xfe, 0);
export const ATTENTION_ACKNOWLEDGED = done(0xfd, 0x20);

/** The end of one statement, which touched this many rows. */
export const affected = (count: number) => done(0xff, 0x11, count);

export function error(number: number, message: string, severity = 16) {
  const text = join(int(message.length, 2), ucs2(message));
  return token(0xaa, int(number, 4), bytes(1, severity), text, shortText("scripted"), shortText(""), int(1, 4));
}

const DAYS_BEFORE_1970 = 719_162;
const day = (date: string) => int(Date.parse(date) / 86_400_000 + DAYS_BEFORE_1970, 3);

/** `13:45:00.1234567`, in units of 100 ns. */
function ticks(time: string) {
  const [whole, fraction = ""] = time.split(".");
  return int(Date.parse(`1970-01-01T${whole}Z`) * 10_000 + Number(fraction.padEnd(7, "0")), 5);
}

const moment = (text: string) => join(ticks(text.slice(11)), day(text.slice(0, 10)));

const short = (info: Buffer, write) => ({
  info,
  write: (value) => (value === null ? bytes(0) : counted(write(value))),
});

const unlimited = (info: Buffer, write) => ({
  info,
  write(value) {
    if (value === null) return int(-1, 8);
    const data = write(value);
    return join(int(data.length, 8), ...(data.length > 0 ? [int(data.length, 4), data] : []), int(0, 4));
  },
});

/** The types of a result's columns. A decimal is given as a bigint of all its digits, and a moment in UTC. */
export const TYPES = {
  int: short(bytes(0x26, 4), (value) => int(value, 4)),
  bigint: short(bytes(0x26, 8), (value) => int(value, 8)),
  bit: short(bytes(0x68, 1), (value) => bytes(Number(value))),
  float: short(bytes(0x6d, 8), (value) => Buffer.from(Float64Array.of(value).buffer)),
  decimal: (scale: number) =>
    short(bytes(0x6a, 17, 38, scale), (value) => join(bytes(value < 0 ? 0 : 1), int(value < 0 ? -value : value, 16))),
  money: short(bytes(0x6e, 8), (value) => join(int(value >> 32n, 4), int(value, 4))),
  uniqueidentifier: short(bytes(0x24, 16), (value) =>
    join(...value.split("-").map((hex, i) => (i < 3 ? Buffer.from(hex, "hex").reverse() : Buffer.from(hex, "hex")))),
  ),
  date: short(bytes(0x28), day),
  time: short(bytes(0x29, 7), ticks),
  datetime2: short(bytes(0x2a, 7), moment),
  datetimeoffset: short(bytes(0x2b, 7), ([utc, minutes]) => join(moment(utc), int(minutes, 2))),
  nvarchar: unlimited(join(bytes(0xe7, 0xff, 0xff), COLLATION), ucs2),
  varbinary: unlimited(bytes(0xa5, 0xff, 0xff), Buffer.from),
};

export function columns(types: Record<string, { info: Buffer }>) {
  const described = Object.entries(types).map(([name, { info }]) => join(int(0, 4), int(1, 2), info, shortText(name)));
  return join(bytes(0x81), int(described.length, 2), ...described);
}

export function row(types, values: unknown[]) {
  return join(bytes(0xd1), ...Object.values<{ write }>(types).map(({ write }, i) => write(values[i])));
}

/** A whole result. */
export function result(types, ...rows: unknown[][]) {
  return [columns(types), ...rows.map((values) => row(types, values)), affected(rows.length)];
}
