import type { Client, ClientConfig, PoolConfig } from "pg";
import { UsageError } from "../../../../lib/errors.ts";
import { checkUrl } from "../../../shared/database-url.ts";
import { takeSecurity, tlsFiles, tlsMode, type Security, type TlsMode } from "../../../shared/url-security.ts";

type ClientClass = new (config?: ClientConfig) => Client;

/** What libpq means by a mode. Without `uselibpqcompat`, pg checks the whole certificate in each of these. */
function asLibpq({ mode, ca }: Security): TlsMode | undefined {
  if (mode === "prefer") return "no-verify";
  if (mode === "verify-ca" && ca === undefined) throw new UsageError("sslmode=verify-ca needs sslrootcert");
  return mode === "require" ? (ca === undefined ? "no-verify" : "verify-ca") : mode;
}

function sslFor(security: Security, url: string, given: PoolConfig["ssl"]): PoolConfig["ssl"] {
  const isLibpq = /[?&]uselibpqcompat=true(&|$)/.test(url);
  const mode = isLibpq ? asLibpq(security) : security.mode;
  if (mode === "disable") return false;
  const files = tlsFiles(security);
  if (mode === undefined && Object.keys(files).length === 0) {
    return security.channelBinding === "require" ? given || true : given;
  }
  const { rejectUnauthorized: _, ...own } = typeof given === "object" ? given : {};
  if (mode === "no-verify") return { ...own, ...files, rejectUnauthorized: false };
  return { ...own, ...files, ...(isLibpq && mode === "verify-ca" && { checkServerIdentity: () => undefined }) };
}

/** Ends the login, before a password is sent, unless it is bound to the TLS connection. pg would go on without. */
function insistOnBinding(client: Client): void {
  const { connection } = client;
  let isBound = false;
  const refuse = (): void => {
    const message =
      "The URL has channel_binding=require, but the server does not offer a login with it (SCRAM over TLS)";
    connection.stream.destroy(new UsageError(message));
    connection.removeAllListeners("readyForQuery");
  };
  connection.prependListener("authenticationSASL", ({ mechanisms }: { mechanisms: string[] }) => {
    if (!mechanisms.includes("SCRAM-SHA-256-PLUS")) refuse();
  });
  connection.prependListener("authenticationSASLFinal", () => (isBound = true));
  connection.prependListener("authenticationCleartextPassword", refuse);
  connection.prependListener("authenticationMD5Password", refuse);
  connection.prependListener("authenticationOk", () => isBound || refuse());
}

function securedClient(Base: ClientClass, { channelBinding }: Security): ClientClass {
  return class extends Base {
    constructor(config?: ClientConfig) {
      super(config);
      // Some versions of pg check the certificate of a server that is named by its address against "localhost".
      const wire = this.connection as unknown as { ssl: object | boolean };
      // pg hides the key from enumeration.
      if (wire.ssl)
        wire.ssl = Object.defineProperties({ host: this.host }, Object.getOwnPropertyDescriptors(Object(wire.ssl)));
      if (channelBinding !== "require") return;
      if (!("enableChannelBinding" in this)) throw new UsageError("channel_binding=require needs pg 8.14 or later");
      insistOnBinding(this);
    }
  };
}

/** The settings with what their URL says of security put as pg understands it. */
export function secured(given: PoolConfig, Default: ClientClass): PoolConfig & { Client: ClientClass } {
  const { connectionString: url, Client: Base = Default } = given as PoolConfig & { Client?: ClientClass };
  const [connectionString, security] =
    url && !url.startsWith("/")
      ? takeSecurity(checkUrl(url), (name) => name === "sslnegotiation")
      : [url, {} as Security];
  // pg takes any text for true, and then ends the process.
  if (typeof given.ssl === "string" && given.ssl !== "") security.mode ??= tlsMode("ssl", given.ssl);
  const ssl = sslFor(security, url ?? "", given.ssl);
  const binds = security.channelBinding === "require" || security.channelBinding === "prefer";
  return {
    ...given,
    connectionString,
    ssl,
    ...(binds && { enableChannelBinding: true }),
    Client: Object.keys(security).length === 0 ? Base : securedClient(Base, security),
  };
}
