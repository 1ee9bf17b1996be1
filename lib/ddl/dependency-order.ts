import type { TableInfo } from "../schema/table-info.ts";

/**
 * The items, each after those that it depends on, and otherwise in the given order. In a cycle, the dependency that
 * closes it is ignored. Dependencies that are not among the items are ignored too.
 */
export function dependencyOrder<T>(items: readonly T[], dependenciesOf: (item: T) => Iterable<T>): T[] {
  const unvisited = new Set(items);
  const ordered: T[] = [];
  // A stack of its own, because a chain of tables or rows can be longer than the call stack is deep.
  const stack: [T, Iterator<T>][] = [];
  const visit = (item: T): void => {
    if (unvisited.delete(item)) stack.push([item, dependenciesOf(item)[Symbol.iterator]()]);
  };
  for (const item of items) {
    visit(item);
    while (stack.length > 0) {
      const next = stack.at(-1)![1].next();
      if (next.done === true) ordered.push(stack.pop()![0]);
      else visit(next.value);
    }
  }
  return ordered;
}

/** The tables that a table's foreign keys point to, or that a view's query reads. */
export function tableDependencies(table: TableInfo): TableInfo[] {
  if (table.view === undefined) return table.foreignKeys.map(({ target }) => target);
  const found = new Set<TableInfo>();
  const seen = new Set<unknown>();
  const search = (item: unknown): void => {
    if (typeof item !== "object" || item === null || seen.has(item)) return;
    seen.add(item);
    if ("kind" in item && item.kind === "table" && "table" in item) found.add(item.table as TableInfo);
    else if (Array.isArray(item) || Object.getPrototypeOf(item) === Object.prototype)
      Object.values(item).forEach(search);
  };
  search(table.view.query);
  return [...found];
}
