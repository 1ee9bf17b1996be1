import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { conformance } from "aludel/driver";
import { preview } from "vite";
import { expect, it, onTestFinished } from "vitest";
import { lend, tool } from "../package/consumer.ts";
import { findBinary } from "../support/servers.ts";
import { project, runtimes } from "./project.ts";

it("the example's driver for SQLite in WebAssembly compiles, and passes the conformance suite in Chromium", async () => {
  const folder = project("examples/sqlite-wasm");
  lend(folder, "@sqlite.org/sqlite-wasm", runtimes);
  await tool(folder, "typescript-7/bin/tsc");
  await tool(folder, "vite/bin/vite.js", "build");
  const server = await preview({
    root: folder,
    configFile: false,
    logLevel: "silent",
    preview: { host: "127.0.0.1", port: 0 },
  });
  onTestFinished(() => server.close());

  const { chromium } = await import(pathToFileURL(join(runtimes, "node_modules/playwright-core/index.mjs")).href);
  const browser = await chromium.launch({ executablePath: findBinary("chromium") });
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  const crash = new Promise((_, reject) => page.on("pageerror", reject));
  await page.goto(server.resolvedUrls.local[0]);
  await Promise.race([page.waitForSelector('ul[aria-busy="false"]'), crash]);
  expect(await page.locator("li").allTextContents()).toEqual(
    conformance(undefined).map(({ name }) => `${name}: passed`),
  );
});
