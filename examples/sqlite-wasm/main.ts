// Runs the conformance suite on the driver, and lists each outcome on the page.
import init from "@sqlite.org/sqlite-wasm";
import { conformance } from "aludel/driver";
import { sqliteWasm } from "./driver.ts";

const sqlite3 = await init();
const list = document.querySelector("ul")!;

for (const { name, run } of conformance(() => sqliteWasm(sqlite3, new sqlite3.oo1.DB(":memory:")))) {
  const outcome = await run().then(() => "passed", String);
  list.appendChild(document.createElement("li")).textContent = `${name}: ${outcome}`;
}
list.ariaBusy = "false";
