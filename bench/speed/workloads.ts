// What each workload must give or leave behind, and its target as a multiple of the bare driver's time.
// `reset` and `observe` are not timed. `repeat` makes a sample of a short workload long enough to time.
import { emptyEmployeeTables, item } from "./dataset.ts";

const ITEM_COLUMNS = Object.keys(item(0));
const plainItems = (rows) => rows.map((row) => Object.fromEntries(ITEM_COLUMNS.map((key) => [key, row[key]])));
const inKeyOrder = (rows) => rows.toSorted((a, b) => a.id - b.id);

const byKey = { observe: plainItems, expected: ({ keys, items }) => keys.map((id) => items[id - 1]) };
const read = { observe: (rows) => inKeyOrder(plainItems(rows)), expected: ({ items }) => items };
const write = {
  reset: (kind) => [kind === "sqlite" ? "DELETE FROM event" : "TRUNCATE TABLE event"],
  observe: async (_, raw) =>
    (await raw("SELECT code, name, quantity, views, price FROM event ORDER BY id")).map((row) => ({ ...row })),
  expected: ({ events }) => events,
};

const families = {
  repeat: 10,
  observe: (parents) =>
    inKeyOrder(parents).map(({ id, name, children }) => ({
      id,
      name,
      children: inKeyOrder([...children]).map(({ id, name, score }) => ({ id, name, score })),
    })),
  expected: ({ parents }) => parents,
};

export const WORKLOADS = {
  key: { title: "Select by key, built on every call", target: { sqlite: 3, postgres: 1.2 }, ...byKey },
  reused: { title: "Select by key, statement reused", target: { sqlite: 1.4, postgres: 1.05 }, ...byKey },
  read: { title: "Read 10,000 rows of 10 columns", target: { sqlite: 1, postgres: 1 }, ...read },
  entities: { title: "Read them as tracked entities", target: { sqlite: 2, postgres: 1.5 }, ...read },
  insert: { title: "Insert 10,000 rows of 5 columns", target: { sqlite: 1.3, postgres: 1.2 }, ...write },
  session: { title: "Insert them through the session", target: { sqlite: 3, postgres: 2 }, ...write },
  nested: { title: "100 parents with 10 children each", target: { sqlite: 1.5, postgres: 1.25 }, ...families },
  picked: { title: "The same by `pick()`, built on every call", target: { sqlite: 1.5, postgres: 1.3 }, ...families },
  employees: {
    title: "Employees, flushed before each query",
    target: { sqlite: 2.5, postgres: 1.4 },
    reset: emptyEmployeeTables,
    showsEveryWay: true,
    observe: async (lines, raw) => [
      ...lines.map(([name, savings, boss, average]) => [name, Number(savings), boss, Number(average)]),
      ...(await raw("SELECT name, golf_average FROM boss JOIN employee ON employee.id = boss.id ORDER BY boss.id")).map(
        (row) => [row.name, Number(row.golf_average)],
      ),
    ],
    expected: ({ teams, bosses }) => [
      ...teams.flatMap((team, i) =>
        team.map(({ name, savings }) => [name, Number(savings), bosses[i].name, Number(bosses[i].golfAverage)]),
      ),
      ...bosses.map(({ name, golfAverage }) => [name, Number(golfAverage)]),
    ],
  },
};
