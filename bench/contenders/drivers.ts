// The three drivers behind one small interface. `prepare(sql)` gives a function of the values, which runs a statement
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

// The pools have one connection, so that BEGIN and COMMIT can go through them as any statement does.
async function postgres({ url }) {
  const pool = new (await import("pg")).Pool({ connectionString: url, max: 1, idleTimeoutMillis: 0 });
  let count = 0;
  function prepare(sql: string, { arrays = false, one = false } = {}) {
    let position = 0;
    const [name, text] = [`s${count++}`, sql.replaceAll("?", () => `$${++position}`)];
    return async (values) => {
      const { rows } = await pool.query({ name, text, values, rowMode: arrays ? "array" : undefined });
      return one ? rows[0] : rows;
    };
  }
  return { prepare, raw: async (sql) => (await pool.query(sql)).rows, close: () => pool.end() };
}

async function mariadb({ url }) {
  const pool = (await import("mysql2/promise")).createPool({ uri: url, connectionLimit: 1 });
  function prepare(sql: string, { arrays = false, one = false } = {}) {
    return async (values) => {
      const [rows] = await pool.execute({ sql, rowsAsArray: arrays }, values);
      return one ? rows[0] : rows;
    };
  }
  return { prepare, raw: async (sql) => (await pool.query(sql))[0], close: () => pool.end() };
}

export const connect = (database) => ({ sqlite, postgres, mariadb })[database.kind](database);
