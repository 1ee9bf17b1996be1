import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { inspect } from "node:util";
import { AludelError, createEngine, sql } from "aludel";
import { mysql } from "aludel/mysql";
import { postgres } from "aludel/postgres";
import { dialectFor } from "aludel/url";
import { describe, expect, it, onTestFinished } from "vitest";

async function runAt(dialect, statement = sql`SELECT 1`) {
  await using db = createEngine(dialect());
  return await db.execute(statement);
}

describe("an SQLite URL", () => {
  function folder() {
    const path = mkdtempSync(join(tmpdir(), "aludel url-"));
    onTestFinished(() => rmSync(path, { recursive: true }));
    return path;
  }

  it("may be a file: URL, and may have a mode", async () => {
    const path = join(folder(), "app.db");
    const at = (url, statement?) => runAt(() => dialectFor(url), statement);
    await expect(at(`sqlite:${path}?mode=rw`)).rejects.toThrow(/unable to open/);
    await at(pathToFileURL(path).href, sql`CREATE TABLE notes AS SELECT 7 AS id`);
    for (const url of [`sqlite:${path}?mode=ro`, `file:${path}?mode=ro`, `file://localhost${path}?mode=ro`]) {
      expect((await at(url, sql`SELECT id FROM notes`)).rows).toEqual([{ id: 7 }]);
      await expect(at(url, sql`DELETE FROM notes`)).rejects.toThrow(/readonly/);
    }
    await expect(at(`sqlite:${path}?cache=shared`)).rejects.toThrow(/can only be mode=ro, mode=rw, mode=rwc/);
    expect(readdirSync(join(path, ".."))).toEqual(["app.db"]);
  });
});

describe.each([
  ["postgres", postgres, "connectionString"],
  ["mysql", mysql, "uri"],
  ["mssql", dialectFor, undefined],
])("a URL for %s", (scheme, dialect, option) => {
  it.each([
    "u:hunter2@127.0.0.1:1/db",
    "u:hunter2@127.0.0.1:port/db",
    "u:hunter2@[/db",
    "u:hun%ter2hunter2@127.0.0.1:1/db",
    "u:a/hunter2@127.0.0.1:1/db",
    "127.0.0.1:1/hunter2@127.0.0.1/db",
    "127.0.0.1:1?sslhunter2@127.0.0.1/db",
    "127.0.0.1:1#hunter2@127.0.0.1/db",
    "u:a@127.0.0.1:1/hunter2@127.0.0.1/db",
    "u:hunter2@127.0.0.1:1/db?sslmode=hunter2",
    ...(option ? ["u:hunter2@/db?socketPath=/absent/socket&host=/absent"] : []),
  ])("keeps its password out of the error: %s", async (rest) => {
    const url = `${scheme}://${rest}`;
    for (const source of option ? [url, { [option]: url }] : [url]) {
      const error = await runAt(() => dialect(source)).catch((thrown) => thrown);
      expect(error).toBeInstanceOf(AludelError);
      expect(inspect(error, { depth: null, showHidden: true })).not.toContain("hunter2");
    }
  });

  it.runIf(option).each([
    ["sslmode=sure", /value of sslmode is not understood/],
    ["ssl=", /value of ssl is not understood/],
    ["channel_binding=strict", /value of channel_binding/],
    ["sslmode=disable&useSSL=true", /disagree about TLS/],
    ["sslaccept=accept_invalid_certs&sslmode=verify-full", /disagree about TLS/],
    ["sslmode=disable&channel_binding=require", /disagree about TLS/],
    ["schema=public?sslmode=require", /about TLS inside another/],
    ["a=b;sslmode=require", /about TLS inside another/],
    ["a=b#c&sslmode=require", /about TLS inside another/],
    ["sslcrl=revoked.pem", /parameter sslcrl is not understood/],
    ["gssencmode=require", /parameter gssencmode is not understood/],
    ["verifyServerCertificate=true", /parameter verifyServerCertificate is not understood/],
    ["sslrootcert=absent.pem", /absent.pem, which the URL names for TLS, could not be read/],
  ])("is refused with ?%s", async (query, message) => {
    await expect(runAt(() => dialect(`${scheme}://u@127.0.0.1:1/db?${query}`))).rejects.toThrow(message);
  });
});
