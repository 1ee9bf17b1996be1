const { createEngine, sql } = require("aludel");
const { dialectFor } = require("aludel/url");

const db = createEngine(dialectFor(process.argv[2]));
db.all(sql`SELECT 7 AS id`)
  .then(
    (rows) => console.log(JSON.stringify(rows)),
    (error) => console.log(error.message),
  )
  .finally(() => db.close());
