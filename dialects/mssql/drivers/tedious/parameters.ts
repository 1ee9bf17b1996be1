import type Tedious from "tedious";
import { parseDecimal } from "../../../../lib/schema/decimal-text.ts";
import { typeOfPrimitive, type SqlType } from "../../../../lib/schema/sql-type.ts";
import { decimalName, MAX_LENGTH, MAX_PRECISION, isTooFine, roomyTypeName } from "../../type-names.ts";

type Types = typeof Tedious.TYPES;

const MAX_BYTES = 2 * MAX_LENGTH;

/** The server keeps a plan for each declaration of a statement's parameters, so all short values get one length. */
function sized(length: number, most: number): { length: number } {
  return { length: length <= most ? most : Infinity };
}

/** The column's own type if the value fits it, and else one that holds the value exactly. */
function decimalFor(value: string | null, { precision = 0, scale = 0 }: SqlType): string {
  const { whole, fraction } = parseDecimal(value ?? "0")!;
  const fits = fraction.length <= scale && whole.length <= precision - scale;
  if (fits && precision > 0 && precision <= MAX_PRECISION) return decimalName(scale, precision);
  const digits = Math.max(fraction.length, Math.min(scale, MAX_PRECISION - whole.length));
  return decimalName(digits, Math.max(1, whole.length + digits));
}

/** Comparing a `varchar` column with `nvarchar` converts the column, which then cannot use its index. */
function goesAsVarchar(text: string, { sqlName = "" }: SqlType): boolean {
  return /^(var)?char\b/i.test(sqlName) && /^[ -~]*$/.test(text);
}

/** Adds an encoded value to a request, with the type that the compiled SQL expects it to have. */
export function addParameter(
  request: Tedious.Request,
  types: Types,
  name: string,
  value: unknown,
  type: SqlType,
): void {
  // tedious takes decimals through a float and times through a Date. The server converts text without loss.
  const addAsText = (text: unknown, declared: string): void =>
    request.addParameter(name, { ...types.NVarChar, declaration: () => declared }, text, { length: MAX_LENGTH });

  const known = type.name === "unknown" ? (typeOfPrimitive(value) ?? type) : type;
  const isWhole = type.name === "unknown" && Number.isSafeInteger(value);
  switch (isWhole ? "integer" : known.name) {
    case "integer": {
      const isWide = type.wide === true || (value !== null && ((value as number) | 0) !== value);
      return request.addParameter(name, isWide ? types.BigInt : types.Int, value);
    }
    case "bigint":
      return request.addParameter(name, types.BigInt, value);
    case "double":
      return request.addParameter(name, types.Float, value);
    case "boolean":
      return request.addParameter(name, types.Bit, value);
    case "bytes": {
      const bytes = value as Uint8Array | null;
      const buffer = bytes && Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
      return request.addParameter(name, types.VarBinary, buffer, sized(bytes?.length ?? 0, MAX_BYTES));
    }
    case "decimal":
      return addAsText(value, decimalFor(value as string | null, type));
    case "uuid":
    case "date":
    case "time":
    case "timestamp":
      return addAsText(
        value instanceof Date ? value.toISOString() : value,
        isTooFine(value, known) ? "datetime2(7)" : roomyTypeName(known),
      );
    default: {
      const text = (value as string | null) ?? "";
      if (!goesAsVarchar(text, type))
        return request.addParameter(name, types.NVarChar, value, sized(text.length, MAX_LENGTH));
      return request.addParameter(name, types.VarChar, value, sized(text.length, MAX_BYTES));
    }
  }
}
