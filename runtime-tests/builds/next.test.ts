import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createEngine, sql } from "aludel";
import { postgres } from "aludel/postgres";
import { expect, it, onTestFinished } from "vitest";
import { root, run } from "../package/consumer.ts";
import { freePort, supervise } from "../support/servers.ts";
import { database, project, runtimes } from "./project.ts";

const next = join(runtimes, "node_modules/next/dist/bin/next");

it.each(["dev", "start"])(
  "a route handler and a server action share an engine under next %s",
  { timeout: 300_000 },
  async (command) => {
    // Next.js reads nothing outside its root, so the application is made where the packages are.
    const folder = project("runtime-tests/builds/apps/next", [], join(runtimes, ".scratch"));
    writeFileSync(join(folder, "next.config.mjs"), `export default { turbopack: { root: ${JSON.stringify(root)} } };`);
    const env = {
      DATABASE_URL: await database("postgres"),
      NEXT_TELEMETRY_DISABLED: "1",
      NODE_ENV: command === "dev" ? "development" : "production",
    };
    await using db = createEngine(postgres(env.DATABASE_URL));
    await db.execute(sql`CREATE TABLE people (id serial PRIMARY KEY, type text NOT NULL, name text NOT NULL UNIQUE)`);

    if (command === "start") await run(folder, process.execPath, [next, "build"], env);
    const port = await freePort();
    const origin = `http://127.0.0.1:${port}`;
    const server = await supervise({
      home: { folder, spawnOptions: { cwd: folder, env: { ...process.env, ...env } } },
      command: process.execPath,
      args: [next, command, "--hostname", "127.0.0.1", "--port", String(port)],
      stopSignal: "SIGTERM",
      probe: () => fetch(origin),
    });
    onTestFinished(async ({ task }) => {
      await server.halt();
      if (task.result?.state === "fail") console.error(readFileSync(join(folder, "server.log"), "utf8"));
    });

    const byRoute = (name) =>
      fetch(`${origin}/hire`, { method: "POST", body: name }).then((response) => response.text());
    async function byAction(name) {
      const body = new FormData();
      body.set(/name="(\$ACTION_ID_\w+)"/.exec(await (await fetch(origin)).text())[1], "");
      body.set("name", name);
      return new URL((await fetch(origin, { method: "POST", body, headers: { origin } })).url).searchParams.get("said");
    }
    expect([await byRoute("Ann"), await byAction("Bob")]).toEqual(["first Ann", "first Bob"]);
    expect([await byRoute("Bob"), await byAction("Ann")]).toEqual(["taken", "taken"]);

    if (command !== "dev") return;
    const edited = join(folder, "lib/hire.js");
    writeFileSync(edited, readFileSync(edited, "utf8").replace("first", "second"));
    let serial = 0;
    for (const hire of [byRoute, byAction])
      await expect.poll(() => hire(`Cy${serial++}`), { timeout: 60_000, interval: 500 }).toMatch(/^second Cy/);
  },
);
