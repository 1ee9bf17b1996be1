import {
  holds,
  integerCapacity,
  parseType,
  standardCapacity,
  type Capacity,
} from "../../../lib/migrate/plan/capacity.ts";

export function mssqlCapacity(type: string): Capacity {
  const { name, sizes } = parseType(type);
  const [size] = sizes;
  switch (name) {
    case "tinyint":
      return integerCapacity(8, true);
    case "bit":
      return { kind: "boolean" };
    case "float":
      return { kind: "float", size: size ?? 53 };
    case "money":
    case "smallmoney": {
      const most = 2 ** (name === "money" ? 63 : 31) / 10_000;
      return { kind: "exact", least: -most, most, scale: 4 };
    }
    case "char":
    case "nchar":
    case "ntext":
      return { kind: "text", size: size ?? Infinity };
    case "image":
      return { kind: "bytes", size: Infinity };
    case "uniqueidentifier":
      return { kind: "uuid" };
    case "time":
      return { kind: "time", size: size ?? 7 };
    case "datetime2":
    case "datetimeoffset":
      return { kind: "timestamp", size: size ?? 7 };
    case "datetime":
    case "smalldatetime":
      return { kind: "timestamp", size: name === "datetime" ? 3 : 0 };
    default:
      return standardCapacity(type);
  }
}

/** The changes that lose something although the new type is large enough, each as its old and its new types. */
const LOSSY: [from: RegExp, to: RegExp][] = [
  // Characters outside the code page become question marks.
  [/^n(char|varchar|text)$/, /^(char|varchar|text)$/],
  // The offset is dropped, not applied.
  [/^datetimeoffset$/, /^datetime2$/],
  // As text, these lose their seconds or their last two decimals.
  [/^(small)?(datetime|money)$/, /char$|text$/],
  // These round to 300ths of a second and to minutes, and `char` pads with spaces.
  [/./, /^((small)?datetime|n?char)$/],
];

export function keepsValues(from: string, to: string): boolean {
  const isLossy = LOSSY.some(([old, fresh]) => old.test(parseType(from).name) && fresh.test(parseType(to).name));
  return !isLossy && holds(mssqlCapacity(to), mssqlCapacity(from));
}
