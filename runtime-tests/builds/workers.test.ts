import { builtinModules } from "node:module";
import { build } from "esbuild";
import { expect, it, onTestFinished } from "vitest";
import { startWorker } from "../runtimes/d1-bridge.ts";
import { database, project } from "./project.ts";

it.each([
  ["d1", [], async () => ({ d1Databases: ["DB"] })],
  ["postgres", ["pg"], async () => ({ bindings: { DATABASE_URL: await database("postgres") } })],
])(
  "a Worker on %s passes the conformance suite, and serves requests in turn and at once",
  async (name, packages, bindings) => {
    const { outputFiles } = await build({
      absWorkingDir: project("runtime-tests/builds/apps/worker", packages),
      entryPoints: [`${name}.js`],
      bundle: true,
      write: false,
      format: "esm",
      conditions: ["workerd", "worker"],
      external: ["cloudflare:*", "node:*", ...builtinModules],
      banner: { js: 'import { createRequire } from "node:module"; const require = createRequire("/");' },
    });
    const modules = [{ type: "ESModule", path: "worker.js", contents: outputFiles[0].text }];
    const { url, stop } = await startWorker({ modules, compatibilityFlags: ["nodejs_compat"], ...(await bindings()) });
    onTestFinished(stop);
    const get = (path) => fetch(new URL(path, url)).then((response) => response.text());

    expect(await get("conformance")).toBe("[]");
    for (const buyer of ["ann", "bob"]) expect(await get(buyer)).toBe(`["for ${buyer}"]`);
    const buyers = Array.from({ length: 25 }, (_, i) => `buyer${i}`);
    expect(await Promise.all(buyers.map(get))).toEqual(buyers.map((buyer) => `["for ${buyer}"]`));
  },
);
