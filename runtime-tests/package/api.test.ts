// Compares the built declarations with the report in api/. CONTRIBUTING.md says how to renew it.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { apiReport } from "./api-report.ts";
import { root } from "./consumer.ts";

const report = apiReport(root);

it.each(report)("api/$name.txt describes the build", async ({ name, text }) => {
  await expect(text).toMatchFileSnapshot(join(root, "api", `${name}.txt`));
});

it("has no report of an entry point that is gone", () => {
  const current = report.map(({ name }) => `${name}.txt`);
  expect(readdirSync(join(root, "api")).filter((file) => !current.includes(file))).toEqual([]);
});
