import { conformance } from "aludel/driver";
import { it } from "vitest";
import { eachDatabase } from "../support/databases.ts";

eachDatabase(
  (t) => {
    for (const { name, run } of conformance(t.dialect)) it(name, run);
  },
  ["sqlite", "postgres"],
);
