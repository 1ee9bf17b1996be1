// Plain JavaScript: until this folder's packages are installed, Node may be too old to run TypeScript.
import { existsSync } from "node:fs";

if (!existsSync(new URL("node_modules/node", import.meta.url))) {
  console.error("The benchmark has packages of its own. Install them with `npm --prefix bench ci`.");
  process.exit(2);
}
