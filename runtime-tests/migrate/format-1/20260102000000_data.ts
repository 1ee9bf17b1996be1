// aludel:format 1
import { sql } from "aludel";

export const up = (db) => db.execute(sql`INSERT INTO notes VALUES (2, 'b')`);
export const down = (db) => db.execute(sql`DELETE FROM notes WHERE id = 2`);
