import { createEngine, createTables, insert, integer, select, table } from "aludel";
import { dialectFor } from "aludel/url";

const notes = table("notes", { id: integer().primaryKey() });

async function main() {
  const db = createEngine(dialectFor(process.argv[2]));
  try {
    await createTables(db, [notes]);
    await db.execute(insert(notes).values({ id: 7 }));
    console.log(JSON.stringify(await db.all(select(notes))));
  } finally {
    await db.close();
  }
}

main().catch((error) => console.log(error.message));
