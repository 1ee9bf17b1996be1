// A runner in a process of its own: URL FOLDER [KILL]. It kills itself just after the statement that holds KILL.
import { createEngine } from "aludel";
import { migrations } from "aludel/migrate";
import { dialectFor } from "aludel/url";

const [url, folder, fatal] = process.argv.slice(2);
const db = createEngine(dialectFor(url));
db.on("afterExecute", ({ sql }) => fatal && sql.includes(fatal) && process.kill(process.pid, "SIGKILL"));
console.log(JSON.stringify((await migrations(db, folder).up()).map(({ name }) => name)));
await db.close();
