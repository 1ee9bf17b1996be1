import { createEngine, sql } from "aludel";

/** MySQL knows a zone only from its tables, which a new server has none in. This gives it Berlin's, from 2020 to 2025. */
export async function loadBerlin(dialect) {
  const lastSunday = (year: number, month: number) =>
    Date.UTC(year, month, 31 - new Date(Date.UTC(year, month, 31)).getUTCDay(), 1) / 1000;
  const changes = [2020, 2021, 2022, 2023, 2024, 2025].flatMap((year) => [
    `(9000, ${lastSunday(year, 2)}, 1)`,
    `(9000, ${lastSunday(year, 9)}, 0)`,
  ]);
  const db = createEngine(dialect);
  const add = (table: string, rows: string) =>
    db.execute(sql.unsafe(`INSERT IGNORE INTO mysql.${table} VALUES ${rows}`));
  try {
    await add("time_zone", "(9000, 'N')");
    await add("time_zone_transition_type", "(9000, 0, 3600, 0, 'CET'), (9000, 1, 7200, 1, 'CEST')");
    await add("time_zone_transition", changes.join(", "));
    await add("time_zone_name", "('Europe/Berlin', 9000)");
  } finally {
    await db.close();
  }
}
