import { expect, it } from "vitest";
import { project as workspace } from "../cli/project.ts";
import { project } from "./project.ts";

it("takes a database through a rename with the commands alone", async () => {
  const p = await project("sqlite");
  const app = workspace();
  const migrate = (...args) => app.aludel(["migrate", ...args], { DATABASE_URL: p.url });
  await p.run("CREATE TABLE users (name TEXT NOT NULL, age INTEGER); INSERT INTO users VALUES ('Ann', 3)");
  app.write(
    "schema.ts",
    'import { table, text } from "aludel";\nexport const users = table("users", { title: text() });',
  );
  expect((await migrate("baseline")).stderr).toMatch(/Recorded \d+_baseline as applied/);

  const unsure = await migrate("generate");
  expect([unsure.status, unsure.stderr]).toEqual([
    2,
    expect.stringContaining("--rename users.name=title, or --drop users.name"),
  ]);
  const lossy = await migrate("generate", "--rename", "users.name=title");
  expect(lossy.stderr).toMatch("Allow that with --allow-data-loss.");
  const written = await migrate("generate", "--name", "title", "--rename", "users.name=title", "--drop", "users.age");
  expect(written.stdout).toMatch(/^migrations.\d+_title\.sql\n$/);
  expect(written.stderr).toMatch("warning: It drops the column users.age");

  expect((await migrate("up", "--dry-run")).stdout).toMatch(
    /^-- \d+_title\nALTER TABLE "users" RENAME COLUMN "name" TO "title";\n/,
  );
  expect((await migrate("up", "--lock-timeout", "5")).stderr).toMatch(/Applying \d+_title\n.*Applied 1 migration\./s);
  expect(await p.values("SELECT title FROM users")).toEqual(["Ann"]);

  const path = written.stdout.trim();
  app.write(path, `SELECT 1;\n${app.read(path)}`);
  const status = await migrate("status");
  expect(status.stdout).toMatch(/^applied +\d+_baseline +20.* UTC\nedited +\d+_title /);
  expect(status.stderr).toMatch(/"aludel migrate repair \d+_title --as applied"/);
  expect(status.status).toBe(1);
  await migrate("repair", path, "--as", "applied");
  expect((await migrate("down")).status).toBe(0);
  expect(await p.values("SELECT name FROM users")).toEqual(["Ann"]);
});
