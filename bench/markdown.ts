export function table(head: string[], rows: string[][]) {
  return [head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

export const number = (value: number, decimals = 0) =>
  value.toLocaleString("en-US", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });

export const ratio = (value: number) => number(value, value < 10 ? 2 : 1);

/** A figure is judged as it is shown, to two decimals. */
export const meets = (value: number, limit: number) => Number(value.toFixed(2)) <= limit;

export const verdict = (value: number, limit: number) => (meets(value, limit) ? "met" : "**missed**");
