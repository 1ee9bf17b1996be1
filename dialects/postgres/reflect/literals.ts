import type { Transactional } from "../../../lib/engine/api.ts";
import { tokenize } from "../../../lib/sql/script-syntax.ts";
import { sql } from "../../../lib/sql/raw.ts";
import { postgresSyntax } from "../syntax.ts";

function withEscapeStrings(text: string): string {
  const isEscaped = (token: string): boolean => token.startsWith("'") && token.includes("\\");
  return tokenize(text, postgresSyntax)
    .map(({ text: token }) => (isEscaped(token) ? `E${token}` : token))
    .join("");
}

/**
 * With `standard_conforming_strings` off, the catalogue's SQL has each backslash doubled in strings that do not say so.
 * Gives what makes such SQL mean the same under either setting.
 */
export async function literalFixer(db: Transactional): Promise<(text: string) => string> {
  const isStandard = (await db.scalar(sql`SHOW standard_conforming_strings`)) === "on";
  return (text) => (isStandard || !text.includes("\\") ? text : withEscapeStrings(text));
}
