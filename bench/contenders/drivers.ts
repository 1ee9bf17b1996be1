// The drivers behind one small interface. `prepare(sql)` gives a function of the values, which runs a statement
// that stays prepared. It is synchronous on SQLite.

async function sqlite({ url }) {
  const db = new (await import("better-sqlite3")).default(url);
  function prepare(sql: string, { arrays = false, one = false } = {}) {
    let statement;
    return (values = []) => {
      // At first use, when the tables exist.
      statement ??= arrays ? db.prepare(sql).raw() : db.prepare(sql);
      if (one) return statement.get(...values);
      return statement.reader ? statement.all(...values) : statement.run(...values);
    };
  }
  return { prepare, raw: (sql) => prepare(sql)(), close: () => db.close() };
}

// On a server, one connection is held throughout, which spares the baseline the cost of a client.
async function postgres({ url }) {
  const client = new (await import("pg")).Client(url);
  await client.connect();
  let count = 0;
  function prepare(sql: string, { arrays = false, one = false } = {}) {
    let position = 0;
    const [name, text] = [`s${count++}`, sql.replaceAll("?", () => `$${++position}`)];
    return async (values) => {
      const { rows } = await client.query({ name, text, values, rowMode: arrays ? "array" : undefined });
      return one ? rows[0] : rows;
    };
  }
  return { prepare, raw: async (sql) => (await client.query(sql)).rows, close: () => client.end() };
}

async function mariadb({ url }) {
  const client = await (await import("mysql2/promise")).createConnection(url);
  function prepare(sql: string, { arrays = false, one = false } = {}) {
    return async (values) => {
      const [rows] = await client.execute({ sql, rowsAsArray: arrays }, values);
      return one ? rows[0] : rows;
    };
  }
  return { prepare, raw: async (sql) => (await client.query(sql))[0], close: () => client.end() };
}

async function nodeSqlite({ url }) {
  const db = new (await import("node:sqlite")).DatabaseSync(url);
  function prepare(sql: string, { arrays = false, one = false } = {}) {
    let statement, isReader;
    return (values = []) => {
      if (statement === undefined) {
        statement = db.prepare(sql);
        statement.setReturnArrays(arrays);
        isReader = statement.columns().length > 0;
      }
      if (one) return statement.get(...values);
      return isReader ? statement.all(...values) : statement.run(...values);
    };
  }
  return { prepare, raw: (sql) => prepare(sql)(), close: () => db.close() };
}

async function postgresJs({ url }) {
  const client = (await import("postgres")).default(url, { max: 1, onnotice: () => {} });
  function prepare(sql: string, { arrays = false, one = false } = {}) {
    let position = 0;
    const text = sql.replaceAll("?", () => `$${++position}`);
    return async (values = []) => {
      const query = client.unsafe(text, values, { prepare: true, simple: false });
      const rows = await (arrays ? query.values() : query);
      return one ? rows[0] : rows;
    };
  }
  return { prepare, raw: (sql) => client.unsafe(sql), close: () => client.end() };
}

export const connect = (database) =>
  ({ sqlite, postgres, mariadb, nodeSqlite, postgresJs })[database.driver ?? database.kind](database);
