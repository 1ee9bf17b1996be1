import { createHash } from "node:crypto";
import type { ScriptStatement } from "./split.ts";

function sha256(text: string): string {
  return createHash("sha256").update(text).digest("hex");
}

export function statementsChecksum(statements: readonly ScriptStatement[]): string {
  return sha256(statements.map(({ canonical }) => canonical).join("\n"));
}

const MODULE_TOKEN =
  /\/\/.*|\/\*[^]*?\*\/|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|`(?:[^`\\]|\\[^])*`|[\p{L}\p{N}_$]+|\\.|[^\s;]/gu;

/** Of a module's tokens, without comments, layout or semicolons. */
export function moduleChecksum(source: string): string {
  return sha256((source.match(MODULE_TOKEN) ?? []).filter((token) => !/^\/[/*]/.test(token)).join(" "));
}
