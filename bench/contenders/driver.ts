// The baseline: hand-written SQL, prepared once, with multi-row inserts.
import { chunks, times } from "../statistics.ts";
import { connect } from "./drivers.ts";

const ITEMS = "SELECT id, code, name, category, note, quantity, shelf, views, price, weight FROM item";

const toItem = (row) => ({
  id: row[0],
  code: row[1],
  name: row[2],
  category: row[3],
  note: row[4],
  quantity: row[5],
  shelf: row[6],
  views: row[7],
  price: row[8],
  weight: row[9],
});

export async function open(database, { keys, events, bosses, teams }) {
  const { prepare, raw } = await connect(database);

  function lookUp(arrays: boolean) {
    const find = prepare(`${ITEMS} WHERE id = ?`, { arrays, one: true });
    const finish = arrays ? toItem : (row) => row;
    if (database.kind === "sqlite") return () => keys.map((id) => finish(find([id])));
    return async () => {
      const found = [];
      for (const id of keys) found.push(finish(await find([id])));
      return found;
    };
  }

  /** Inserts rows in batches, and gives the generated keys if asked. `push` adds one row's values to the list. */
  function inserter(table: string, columns: string[], { size = 1000, returnsKeys = false } = {}) {
    const statements = new Map();
    const tuple = `(${columns.map(() => "?").join()})`;
    const sqlFor = (count) =>
      `INSERT INTO ${table} (${columns.join()}) VALUES ${times(count, () => tuple).join()}${returnsKeys ? " RETURNING id" : ""}`;
    return async (rows, push) => {
      const ids = [];
      let index = 0;
      for (const batch of chunks(rows, size)) {
        if (!statements.has(batch.length))
          statements.set(batch.length, prepare(sqlFor(batch.length), { arrays: returnsKeys }));
        const values = [];
        for (const row of batch) push(values, row, index++);
        const returned = await statements.get(batch.length)(values);
        if (returnsKeys) for (const row of returned) ids.push(row[0]);
      }
      return ids;
    };
  }

  function insertEvents(size: number) {
    const insert = inserter("event", Object.keys(events[0]), { size });
    return async () => {
      await raw("BEGIN");
      await insert(events, (values, row) => values.push(row.code, row.name, row.quantity, row.views, row.price));
      await raw("COMMIT");
    };
  }

  const allParents = prepare("SELECT id, name FROM parent", { arrays: true });
  const allChildren = prepare("SELECT id, name, score, parent_id FROM child", { arrays: true });
  async function nested() {
    const parents = new Map();
    for (const row of await allParents()) parents.set(row[0], { id: row[0], name: row[1], children: [] });
    for (const row of await allChildren())
      parents.get(row[3]).children.push({ id: row[0], name: row[1], score: row[2] });
    return [...parents.values()];
  }

  const addEmployees = inserter("employee", ["name", "type"], { returnsKeys: true });
  const addBosses = inserter("boss", ["id", "golf_average"]);
  const addGrunts = inserter("grunt", ["id", "savings", "employer_id"]);
  const bossNamed = prepare(
    "SELECT e.id, name, type, golf_average FROM employee e JOIN boss b ON b.id = e.id WHERE name = ?",
  );
  const report = prepare(
    `SELECT e.name, g.savings, employer.name, b.golf_average FROM grunt g JOIN employee e ON e.id = g.id
     JOIN boss b ON b.id = g.employer_id JOIN employee employer ON employer.id = b.id ORDER BY g.id`,
    { arrays: true },
  );
  async function employees() {
    await raw("BEGIN");
    const bossIds = await addEmployees(bosses, (values, { name }) => values.push(name, "boss"));
    await addBosses(bosses, (values, { golfAverage }, i) => values.push(bossIds[i], golfAverage));
    for (const [number, team] of teams.entries()) {
      const [boss] = await bossNamed([bosses[number].name]);
      const ids = await addEmployees(team, (values, { name }) => values.push(name, "grunt"));
      await addGrunts(team, (values, { savings }, i) => values.push(ids[i], savings, boss.id));
    }
    await raw("COMMIT");
    return report();
  }

  const itemArrays = prepare(ITEMS, { arrays: true });
  const key = { objects: lookUp(false), arrays: lookUp(true) };
  const read = { objects: prepare(ITEMS), arrays: async () => (await itemArrays()).map(toItem) };
  const insert = { "100 a statement": insertEvents(100), "1,000 a statement": insertEvents(1000) };
  return {
    raw,
    workloads: { key, reused: key, read, entities: read, insert, session: insert, nested, picked: nested, employees },
  };
}
