// D1 in workerd, for tests that run in Node. Miniflare's own stand-in for a binding makes a request for every method
// call; this one passes each statement or batch to the real binding in one.

const WORKER = `
  const revive = (value) => (value?.bytes ? Uint8Array.from(value.bytes) : value);
  export default {
    async fetch(request, env) {
      const { name, statements, options } = await request.json();
      const DB = env[name];
      try {
        const prepared = statements.map(({ sql, values }) => DB.prepare(sql).bind(...values.map(revive)));
        return Response.json({ answer: await (options ? prepared[0].raw(options) : DB.batch(prepared)) });
      } catch (error) {
        return Response.json({ error: error.message });
      }
    },
  };`;

/** Runs a Worker in workerd, on loopback and offline. */
export async function startWorker(options) {
  const { convertV4MiniflareOptions, Miniflare } = await import("miniflare");
  const all = { host: "127.0.0.1", cf: false, modules: true, compatibilityDate: "2026-09-01", ...options };
  const miniflare = new Miniflare(convertV4MiniflareOptions(all));
  return { url: await miniflare.ready, stop: () => miniflare.dispose() };
}

function carried(_key: string, value: unknown) {
  if (typeof value === "number" && !Number.isFinite(value)) throw new TypeError(`D1 would bind ${value} as null`);
  return value instanceof Uint8Array ? { bytes: [...value] } : value;
}

const DATABASES = 100;
let bridge;
let used = 0;

/** The binding of a database that nothing has used. Miniflare ends workerd when the process ends. */
export async function emptyD1() {
  const d1Databases = Array.from({ length: DATABASES }, (_, i) => `DB${i}`);
  if (used % DATABASES === 0) bridge = startWorker({ script: WORKER, d1Databases });
  const name = d1Databases[used++ % DATABASES];
  const { url } = await bridge;
  async function send(statements, options?) {
    const response = await fetch(url, { method: "POST", body: JSON.stringify({ name, statements, options }, carried) });
    const { answer, error } = await response.json();
    if (error !== undefined) throw new Error(error);
    return answer;
  }
  const statement = (sql, values) => ({
    sql,
    values,
    bind: (...bound) =>
      statement(
        sql,
        bound.map((value) => (Buffer.isBuffer(value) ? new Uint8Array(value) : value)),
      ),
    raw: (options) => send([{ sql, values }], options),
  });
  return { prepare: (sql) => statement(sql, []), batch: (statements) => send(statements) };
}
