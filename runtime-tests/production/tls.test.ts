// A URL that asks for TLS gets it or fails, on servers without it, with it, and with a certificate for another host.
import { execFileSync } from "node:child_process";
import { chmodSync, chownSync, rmSync } from "node:fs";
import { join } from "node:path";
import { AludelError, createEngine, sql, TimeoutError } from "aludel";
import { dialectFor } from "aludel/url";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { hasMariadb, hasPostgres, serverHome, startMariadb, startPostgres } from "../support/servers.ts";

const home = serverHome("certificates");
afterAll(() => rmSync(home.folder, { recursive: true }));

/** A certificate that is its own authority. */
function certificate(name: string, names: string) {
  const [cert, key] = ["crt", "key"].map((extension) => join(home.folder, `${name}.${extension}`));
  const args = `req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=${name} -addext subjectAltName=${names}`.split(" ");
  execFileSync("openssl", [...args, "-keyout", key, "-out", cert], { stdio: "ignore" });
  chmodSync(key, 0o600);
  if (home.spawnOptions.uid !== undefined) chownSync(key, home.spawnOptions.uid, home.spawnOptions.gid);
  return { cert, key };
}

const right = certificate("right", "IP:127.0.0.1");
// Node takes a host that has no name for "localhost".
const wrong = certificate("wrong", "DNS:localhost");

const CHECKING = [
  "sslmode=require",
  "sslmode=verify-full",
  "ssl-mode=REQUIRED",
  "ssl-mode=VERIFY_IDENTITY",
  "sslMode=REQUIRED",
  "sslaccept=strict",
  "useSSL=true",
  "ssl=true",
  "ssl=1",
  "ssl=require",
  "tls=true",
];
const TRUSTING = [
  "sslmode=no-verify",
  "sslaccept=accept_invalid_certs",
  "sslmode=require&sslaccept=accept_invalid_certs",
];

describe.each(
  [
    {
      name: "PostgreSQL",
      isInstalled: hasPostgres(),
      start: (files?) => startPostgres(files && ["ssl=on", `ssl_cert_file=${files.cert}`, `ssl_key_file=${files.key}`]),
      isEncrypted: (db) => db.scalar(sql`SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()`),
      slow: sql`SELECT pg_sleep(60)`,
    },
    {
      name: "MariaDB",
      isInstalled: hasMariadb(),
      start: (files?) => startMariadb(files ? [`--ssl-cert=${files.cert}`, `--ssl-key=${files.key}`] : ["--skip-ssl"]),
      isEncrypted: async (db) => (await db.one(sql`SHOW SESSION STATUS LIKE 'Ssl_cipher'`)).Value !== "",
      slow: sql`SELECT count(*) FROM seq_1_to_100000000000 WHERE seq % 7 = 1`,
    },
  ].filter(({ isInstalled }) => isInstalled),
)("$name", ({ name, start, isEncrypted, slow }) => {
  const servers = {};
  beforeAll(() =>
    Promise.all(
      Object.entries({ plain: undefined, right, wrong }).map(
        async ([kind, files]) => (servers[kind] = await start(files)),
      ),
    ),
  );
  afterAll(() => Promise.all(Object.values(servers).map((server) => server.stop())));

  async function outcome(url: string, query: string) {
    await using db = createEngine(dialectFor(`${url}?${query}`));
    try {
      return (await isEncrypted(db)) ? "encrypted" : "plain";
    } catch (error) {
      if (error instanceof AludelError) return "refused";
      throw error;
    }
  }

  it.each(CHECKING)("checks the certificate and its host for ?%s", async (query) => {
    expect({
      plain: await outcome(servers.plain.url, query),
      unknownAuthority: await outcome(servers.right.url, query),
      otherAuthority: await outcome(servers.right.url, `${query}&sslrootcert=${wrong.cert}`),
      otherHost: await outcome(servers.wrong.url, `${query}&ssl-ca=${wrong.cert}`),
      right: await outcome(servers.right.url, `${query}&sslrootcert=${right.cert}`),
    }).toEqual({
      plain: "refused",
      unknownAuthority: "refused",
      otherAuthority: "refused",
      otherHost: "refused",
      right: "encrypted",
    });
  });

  it.each(TRUSTING)("encrypts without checking for ?%s", async (query) => {
    expect([await outcome(servers.plain.url, query), await outcome(servers.wrong.url, query)]).toEqual([
      "refused",
      "encrypted",
    ]);
  });

  it.each(["sslmode=disable", "ssl=false", "useSSL=false", "ssl-mode=DISABLED"])(
    "does not encrypt for ?%s",
    async (query) => {
      expect(await outcome(servers.right.url, query)).toBe("plain");
    },
  );

  it("cancels over TLS", async () => {
    await using db = createEngine(dialectFor(`${servers.right.url}?sslrootcert=${right.cert}`));
    await expect(db.all(slow, { timeout: 100 })).rejects.toThrow(TimeoutError);
    expect(await isEncrypted(db)).toBe(true);
  });

  it.runIf(name === "MariaDB")("takes what the server has for ?ssl-mode=PREFERRED", async () => {
    const query = "ssl-mode=PREFERRED";
    expect([await outcome(servers.plain.url, query), await outcome(servers.wrong.url, query)]).toEqual([
      "plain",
      "encrypted",
    ]);
  });

  it.runIf(name === "PostgreSQL")("logs in only with channel binding for ?channel_binding=require", async () => {
    await using admin = createEngine(dialectFor(servers.right.url));
    await admin.execute(sql`
      CREATE ROLE scram LOGIN PASSWORD 'made-up'; CREATE ROLE clear LOGIN PASSWORD 'made-up';
      DO $$ BEGIN EXECUTE format('COPY (VALUES (%L), (%L), (%L)) TO %L', 'host all scram all scram-sha-256',
        'host all clear all password', 'host all all all trust', current_setting('hba_file')); END $$;
      SELECT pg_reload_conf()`);
    const as = (user, query) =>
      outcome(servers.right.url.replace("//postgres", `//${user}:made-up`), `${query}&sslrootcert=${right.cert}`);
    await expect.poll(() => as("scram", "channel_binding=require")).toBe("encrypted");
    expect([await as("clear", "channel_binding=require"), await as("postgres", "channel_binding=require")]).toEqual([
      "refused",
      "refused",
    ]);
    expect(await as("clear", "channel_binding=prefer")).toBe("encrypted");
    expect(await outcome(servers.plain.url, "channel_binding=require")).toBe("refused");
  });
});
