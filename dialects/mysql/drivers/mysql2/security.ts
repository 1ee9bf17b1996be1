import type { PoolOptions, SslOptions } from "mysql2";
import { UsageError } from "../../../../lib/errors.ts";
import { checkUrl } from "../../../shared/database-url.ts";
import { builtIn } from "../../../shared/load-package.ts";
import { takeSecurity, tlsFiles } from "../../../shared/url-security.ts";

/** mysql2 takes `ssl` as JSON, or as the name of a profile. */
function isDriversOwn(name: string, value: string): boolean {
  return name === "insecureAuth" || (name === "ssl" && /^(\{|Amazon RDS$)/.test(value));
}

/** mysql2 checks the certificate of a server that is named by its address against "localhost", unless the socket has a name. */
function socketNamedByAddress({ hostname, port }: URL): Pick<PoolOptions, "stream"> {
  const net = builtIn<typeof import("node:net")>("node:net");
  const host = hostname.replace(/^\[|\]$/g, "");
  if (net === undefined || net.isIP(host) === 0) return {};
  const options = { host, port: Number(port || 3306), noDelay: true, keepAlive: true };
  return { stream: () => Object.assign(net.connect(options), { _host: host }) };
}

/**
 * The settings with what their URL says of security put as mysql2 understands it. `serverHasTls` is asked only if the
 * URL leaves the choice to the server.
 */
export async function secured(
  given: PoolOptions,
  serverHasTls: (settings: PoolOptions) => Promise<boolean>,
): Promise<PoolOptions> {
  if (given.uri === undefined) return given;
  const checked = checkUrl(given.uri);
  // mysql2 cannot parse a URL with a socket in its query and no host.
  const [uri, security] = takeSecurity(
    URL.canParse(checked) ? checked : checked.replace("@/", "@localhost/"),
    isDriversOwn,
  );
  if (security.channelBinding === "require")
    throw new UsageError("MySQL and MariaDB have no channel binding; use ssl-mode=VERIFY_IDENTITY");
  const plain = { ...given, uri };
  const files = tlsFiles(security);
  const { mode = Object.keys(files).length > 0 ? "require" : "disable" } = security;
  // Settings of the driver's own say more than a word can.
  if (mode === "disable" || given.ssl || new URL(uri).searchParams.has("ssl")) return plain;
  const ssl: SslOptions = { ...files, rejectUnauthorized: mode !== "no-verify" && mode !== "prefer" };
  if (mode === "prefer") return (await serverHasTls({ ...plain, ssl })) ? { ...plain, ssl } : plain;
  if (mode === "no-verify" || mode === "verify-ca") return { ...plain, ssl };
  const isTcp =
    given.socketPath === undefined && given.host === undefined && !new URL(uri).searchParams.has("socketPath");
  return { ...(isTcp && socketNamedByAddress(new URL(uri))), ...plain, ssl: { ...ssl, verifyIdentity: true } };
}
