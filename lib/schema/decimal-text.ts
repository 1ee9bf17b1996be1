// Decimals stay text from the caller to the database and back, so no digit passes through a float.

const DECIMAL = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,4}))?$/i;

export interface DecimalDigits {
  readonly negative: boolean;
  /** Without leading zeros: empty for a number below one. */
  readonly whole: string;
  /** Without trailing zeros. */
  readonly fraction: string;
}

export function parseDecimal(text: string): DecimalDigits | undefined {
  const match = DECIMAL.exec(text);
  if (match === null) return undefined;
  const [, sign, before = "", after = "", exponent = "0"] = match;
  if (before === "" && after === "") return undefined;
  const point = before.length + Number(exponent);
  const digits = "0".repeat(Math.max(0, -point)) + (before + after).padEnd(point, "0");
  const whole = digits.slice(0, Math.max(0, point)).replace(/^0+/, "");
  let end = digits.length;
  while (end > 0 && digits[end - 1] === "0") end--;
  const fraction = digits.slice(Math.max(0, point), end);
  return { negative: sign === "-" && whole + fraction !== "", whole, fraction };
}

/** Writes the number with exactly `scale` digits after the point, rounding halves away from zero. */
export function formatDecimal({ negative, whole, fraction }: DecimalDigits, scale = fraction.length): string {
  let digits = whole + fraction.slice(0, scale).padEnd(scale, "0");
  if ((fraction[scale] ?? "0") >= "5") digits = String(BigInt(digits) + 1n);
  digits = digits.padStart(scale + 1, "0");
  const sign = negative && /[1-9]/.test(digits) ? "-" : "";
  return scale === 0 ? sign + digits : `${sign}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

const [MINUS, POINT, ZERO, NINE] = [45, 46, 48, 57];

/** Where the point is in digits with no exponent or leading zero: -1 if there is none, `undefined` for other text. */
function pointOfPlain(text: string): number | undefined {
  const start = text.charCodeAt(0) === MINUS ? 1 : 0;
  let point = -1;
  for (let i = start; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code === POINT && point < 0) point = i;
    else if (code < ZERO || code > NINE) return undefined;
  }
  const whole = (point < 0 ? text.length : point) - start;
  const hasLeadingZero = text.charCodeAt(start) === ZERO && start + whole > 1;
  return whole === 0 || hasLeadingZero || point === text.length - 1 ? undefined : point;
}

/** The number at its scale, if that takes only adding zeros, as it mostly does, and it fits the precision. */
export function padToScale(text: string, scale: number, precision = Infinity): string | undefined {
  const point = pointOfPlain(text);
  if (point === undefined) return undefined;
  const whole = point < 0 ? text.length : point;
  const fraction = point < 0 ? 0 : text.length - point - 1;
  if (fraction > scale || whole > precision - scale) return undefined;
  return fraction === scale ? text : `${text}${point < 0 ? "." : ""}${"0".repeat(scale - fraction)}`;
}
