/** V8 gives an array of over 16,000 items memory of its own, which takes longer to get than to fill. */
const PAGE = 8192;

/** A list of a fixed length, kept in pages. An item that was never set is `undefined`. */
export class Cells {
  readonly pages: readonly unknown[][];

  private constructor(pages: readonly unknown[][]) {
    this.pages = pages;
  }

  static empty(length: number): Cells {
    const pages: unknown[][] = [];
    for (let start = 0; start < length; start += PAGE) pages.push(new Array<unknown>(Math.min(PAGE, length - start)));
    return new Cells(pages);
  }

  static of(items: unknown[]): Cells {
    if (items.length <= PAGE) return new Cells([items]);
    const pages: unknown[][] = [];
    for (let start = 0; start < items.length; start += PAGE) pages.push(items.slice(start, start + PAGE));
    return new Cells(pages);
  }

  get hasGaps(): boolean {
    return this.pages.some((page) => page.includes(undefined));
  }

  at(position: number): unknown {
    return this.pages[Math.floor(position / PAGE)]?.[position % PAGE];
  }

  set(position: number, value: unknown): void {
    this.pages[Math.floor(position / PAGE)]![position % PAGE] = value;
  }

  toArray(start = 0, end = Infinity): unknown[] {
    const first = Math.floor(start / PAGE);
    const parts = this.pages
      .slice(first, Math.ceil(end / PAGE))
      .map((page, i) => page.slice(Math.max(0, start - (first + i) * PAGE), end - (first + i) * PAGE));
    return parts.length === 1 ? parts[0]! : ([] as unknown[]).concat(...parts);
  }
}
