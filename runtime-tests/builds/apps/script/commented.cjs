const { PgInstrumentation } = require("@opentelemetry/instrumentation-pg");
const { NodeTracerProvider } = require("@opentelemetry/sdk-trace-node");
const { createEngine, sql } = require("aludel");
const { postgres } = require("aludel/postgres");

new NodeTracerProvider().register();
new PgInstrumentation({ addSqlCommenterCommentToQueries: true });

async function main() {
  const db = createEngine(postgres(process.argv[2], { prepare: false }));
  const { rowCount } = await db.execute(sql`CREATE TABLE notes (id int); INSERT INTO notes VALUES (1), (2)`);
  const row = await db.one(
    sql`SELECT current_query() LIKE '%trace' || 'parent=%' AS commented, '{"n": 1}'::json AS doc, ${7}::int AS n`,
  );
  const streamed = [];
  for await (const { id } of db.stream(sql`SELECT id FROM notes`)) streamed.push(id);
  console.log(JSON.stringify({ rowCount, row, streamed }));
  await db.close();
}

main();
