// Hosts and tools spell TLS in a URL in many ways, and drivers drop those that they do not know. So they are read here.
import { UsageError } from "../../lib/errors.ts";
import { builtIn } from "./load-package.ts";

/** "require" leaves it to the driver's side to say how much of the certificate is checked. */
export type TlsMode = "disable" | "prefer" | "require" | "no-verify" | "verify-ca" | "verify-full";

export interface Security {
  mode?: TlsMode;
  channelBinding?: "disable" | "prefer" | "require";
  /** The paths of files. */
  ca?: string;
  cert?: string;
  key?: string;
}

const MODES: Record<string, TlsMode> = {
  ...spelled("disable", "disable disabled false 0 off no"),
  ...spelled("prefer", "prefer preferred allow"),
  ...spelled("require", "require required true 1 on yes"),
  ...spelled("no-verify", "noverify skipverify acceptinvalidcerts"),
  ...spelled("verify-ca", "verifyca"),
  ...spelled("verify-full", "verifyfull verifyidentity strict"),
};

function spelled(mode: TlsMode, spellings: string): Record<string, TlsMode> {
  return Object.fromEntries(spellings.split(" ").map((spelling) => [spelling, mode]));
}

const MODE_NAMES = ["ssl", "sslmode", "sslaccept", "usessl", "requiressl", "tls"];
const FILES = new Map<string, "ca" | "cert" | "key">([
  ["sslrootcert", "ca"],
  ["sslca", "ca"],
  ["sslcert", "cert"],
  ["sslkey", "key"],
]);

/** These ask for nothing beyond what is done anyway. */
const HARMLESS = /^(gssencmode=(disable|prefer)|sslsni=1|sslcompression=0|requiressl=(false|0))$/;
const ABOUT_SECURITY = /ssl|tls|cert|crypt|secur|trust|binding|gss|krb|requireauth|requirepeer/;

const plain = (text: string): string => text.toLowerCase().replace(/[-_]/g, "");

/** The mode that a word such as "REQUIRED" or "verify-full" names. */
export function tlsMode(name: string, value: string): TlsMode {
  if (Object.hasOwn(MODES, plain(value))) return MODES[plain(value)]!;
  throw new UsageError(
    `The value of ${name} is not understood. Use disable, require, verify-ca, verify-full or no-verify.`,
  );
}

/** A mode that says how to check the certificate refines one that only asks for TLS. */
function combined(before: TlsMode | undefined, mode: TlsMode): TlsMode {
  const vagueness = (each: TlsMode): number => ["require", "prefer"].indexOf(each);
  if (before === undefined || before === mode) return mode;
  if (before !== "disable" && mode !== "disable" && vagueness(before) !== vagueness(mode)) {
    return vagueness(before) < vagueness(mode) ? before : mode;
  }
  throw new UsageError(`The URL's parameters disagree about TLS: one says ${before}, and another ${mode}`);
}

/** Notes a parameter, and says whether it was about security. */
function read(security: Security, name: string, value: string): boolean {
  const key = plain(name);
  if (HARMLESS.test(`${key}=${plain(value)}`)) return true;
  if (key === "sslrootcert" && value === "system") security.mode = combined(security.mode, "verify-full");
  else if (FILES.has(key)) security[FILES.get(key)!] = value;
  else if (MODE_NAMES.includes(key)) security.mode = combined(security.mode, tlsMode(name, value));
  else if (key === "channelbinding") security.channelBinding = channelBinding(value);
  else if (!ABOUT_SECURITY.test(key)) return false;
  else {
    throw new UsageError(
      `The URL's parameter ${name} is not understood, and may be about security. Use sslmode, sslrootcert, sslcert and sslkey, or give the driver's own settings.`,
    );
  }
  return true;
}

function channelBinding(value: string): "disable" | "prefer" | "require" {
  const mode = MODES[plain(value)];
  if (mode === "disable" || mode === "prefer" || mode === "require") return mode;
  throw new UsageError("The value of channel_binding is not understood. Use disable, prefer or require.");
}

/** Takes the parameters about security out of a URL. Those for which `isDriversOwn` holds are left in it, like all others. */
export function takeSecurity(
  url: string,
  isDriversOwn: (name: string, value: string) => boolean,
): [url: string, Security] {
  const [, head = url, query = "", fragment = ""] = /^([^?#]*)\?([^#]*)(.*)$/s.exec(url) ?? [];
  const security: Security = {};
  const kept = query
    .split("&")
    .filter((pair) =>
      [...new URLSearchParams(pair)].some(([name, value]) => isDriversOwn(name, value) || !read(security, name, value)),
    );
  if (kept.concat(fragment).some((text) => /[?;&#][\w-]*(ssl|tls|binding)[\w-]*=/i.test(text))) {
    throw new UsageError(
      "The URL has a parameter about TLS inside another. Join parameters with &, and write # as %23.",
    );
  }
  if (security.channelBinding === "require" && security.mode === "disable") combined("disable", "require");
  return [kept.length === 0 ? head : `${head}?${kept.join("&")}${fragment}`, security];
}

/** The files that the URL names, as options of `tls.connect()`. A certificate with no key is the server's, as Prisma has it. */
export function tlsFiles({ ca, cert, key }: Security): Record<string, string> {
  const paths = key === undefined && ca === undefined ? { ca: cert } : { ca, cert, key };
  const files: Record<string, string> = {};
  for (const [option, path] of Object.entries(paths)) {
    try {
      if (path !== undefined) files[option] = builtIn<typeof import("node:fs")>("node:fs")!.readFileSync(path, "utf8");
    } catch (cause) {
      throw new UsageError(`The file ${path}, which the URL names for TLS, could not be read`, { cause });
    }
  }
  return files;
}
