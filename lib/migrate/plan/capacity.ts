/** The values that a column's type can hold. */
export type Capacity =
  | { readonly kind: "exact"; readonly least: number; readonly most: number; readonly scale: number }
  | { readonly kind: "float" | "text" | "bytes" | "time" | "timestamp"; readonly size: number }
  | { readonly kind: "members"; readonly values: readonly string[] }
  | { readonly kind: "date" | "boolean" | "uuid" | "json" | "other" };

export function integerCapacity(bits: number, isUnsigned = false): Capacity {
  return {
    kind: "exact",
    least: isUnsigned ? 0 : -(2 ** (bits - 1)),
    most: 2 ** (bits - Number(!isUnsigned)),
    scale: 0,
  };
}

/** The numbers in a type's parentheses, and its name in lower case without them. */
export function parseType(type: string): { name: string; sizes: (number | undefined)[] } {
  const sizes = /\(([\d\s,]+)\)/.exec(type)?.[1]?.split(",").map(Number) ?? [];
  return { name: type.replace(/\s*\(.*\)/s, "").toLowerCase(), sizes };
}

const INTEGER_BITS: Record<string, number> = {
  tinyint: 8,
  smallint: 16,
  mediumint: 24,
  int: 32,
  integer: 32,
  bigint: 64,
};

/** For the names that mean the same on most databases. */
export function standardCapacity(type: string): Capacity {
  const { name, sizes } = parseType(type);
  const [size, scale = 0] = sizes;
  const isUnsigned = name.endsWith(" unsigned");
  const bare = name.replace(/ unsigned$/, "");
  if (Object.hasOwn(INTEGER_BITS, bare)) return integerCapacity(INTEGER_BITS[bare]!, isUnsigned);
  if (bare === "numeric" || bare === "decimal") {
    const most = 10 ** ((size ?? Infinity) - scale);
    return { kind: "exact", least: isUnsigned ? 0 : -most, most, scale: size === undefined ? Infinity : scale };
  }
  if (/^double( precision)?$/.test(name) && size === undefined) return { kind: "float", size: 53 };
  if (name === "real") return { kind: "float", size: 24 };
  if (/^(n?varchar|character varying|text)$/.test(name)) return { kind: "text", size: size ?? Infinity };
  if (/^(varbinary|bytea|blob)$/.test(name)) return { kind: "bytes", size: size ?? Infinity };
  if (/^time( without time zone)?$/.test(name)) return { kind: "time", size: size ?? 6 };
  if (/^(timestamp(tz| with(out)? time zone)?|datetime2?)$/.test(name)) return { kind: "timestamp", size: size ?? 6 };
  if (name === "jsonb" || name === "json") return { kind: "json" };
  return { kind: name === "date" || name === "boolean" || name === "uuid" ? name : "other" };
}

/** The most characters that a value takes as text. */
function textSize(from: Capacity): number {
  if (from.kind === "text") return from.size;
  if (from.kind === "members") return Math.max(...from.values.map(({ length }) => length));
  if (from.kind === "exact") return Math.ceil(Math.log10(from.most)) + from.scale + 2;
  return from.kind === "json" ? Infinity : 40;
}

/** Whether every value of one type is sure to survive a change to the other. When in doubt, it is not. */
export function holds(to: Capacity, from: Capacity): boolean {
  if (to.kind === "text") return !/^(bytes|float|other)$/.test(from.kind) && to.size >= textSize(from);
  if (to.kind === "exact" && from.kind === "boolean") return to.most > 1;
  if (to.kind === "exact" && from.kind === "exact")
    return to.least <= from.least && to.most >= from.most && to.scale >= from.scale;
  if (to.kind === "float" && from.kind === "exact") return from.scale === 0 && from.most <= 2 ** to.size;
  if (to.kind === "timestamp" && from.kind === "date") return true;
  if (to.kind === "members" && from.kind === "members") return from.values.every((value) => to.values.includes(value));
  return to.kind === from.kind && "size" in to && "size" in from && to.size >= from.size;
}
