import type { ScriptSyntax } from "../../../lib/sql/script-syntax.ts";

const PROGRAMS = new Set(["TRIGGER", "PROCEDURE", "FUNCTION", "EVENT"]);
const OTHER_OBJECTS = new Set(["TABLE", "VIEW", "INDEX", "DATABASE", "SCHEMA", "SEQUENCE", "USER", "ROLE"]);
const CONTROLS = new Set(["IF", "CASE", "LOOP", "WHILE", "REPEAT", "FOR"]);

function isProgram(tokens: readonly string[]): boolean {
  if (tokens[0] === "BEGIN") return tokens[1] === "NOT";
  if (tokens[0] !== "CREATE" && tokens[0] !== "ALTER") return tokens[0] === "IF";
  return PROGRAMS.has(tokens.find((token) => PROGRAMS.has(token) || OTHER_OBJECTS.has(token)) ?? "");
}

/** BEGIN is not reserved, so it may be a column or a variable. */
function opensBlock(previous: string, next: string): boolean {
  return (
    !/^([.,(@=<>+*/-]|SET|SELECT|DECLARE|WHERE|AND|OR|BY|INTO)$/.test(previous) && !/^([.,()=<>;]|FROM)?$/.test(next)
  );
}

/** Finds the end of a stored program that is written without DELIMITER, as it would be sent to the server. */
function isComplete(tokens: readonly string[]): boolean {
  if (!isProgram(tokens)) return true;
  let blocks = 0;
  // Within BEGIN and END, other structures need no counting. A body may also be one IF, with no BEGIN around it.
  let conditions = 0;
  for (const [i, token] of tokens.entries()) {
    const [previous = "", next = ""] = [tokens[i - 1], tokens[i + 1]];
    if (token === "BEGIN" && opensBlock(previous, next)) blocks++;
    else if (token === "END" && (previous === ";" || previous === "BEGIN") && !CONTROLS.has(next)) blocks--;
    else if (token === "IF" && blocks === 0 && previous === "END") conditions--;
    else if (token === "IF" && blocks === 0 && (conditions > 0 ? /^(;|THEN|ELSE)$/ : /^(ROW)?$/).test(previous))
      conditions++;
  }
  return blocks <= 0 && conditions <= 0;
}

export const mysqlSyntax: ScriptSyntax = {
  quoted:
    /'[^'\\]*(?:(?:\\[^]|'')[^'\\]*)*'|"[^"\\]*(?:(?:\\[^]|"")[^"\\]*)*"|`[^`]*(?:``[^`]*)*`|\/\*(?:M?!|\+)[^]*?\*\//y,
  opensQuote: /['"`]/y,
  // To the server, "--aludel:down" is two minus signs; it can only have been meant as a directive.
  lineComment: /(?:#|--+(?=\s|$|aludel\s*:))[^\n]*/y,
  nestsComments: false,
  isComplete,
  clientCommand: /DELIMITER[ \t]+(\S+)[^\n]*/iy,
  terminate: (statement) => `${statement};`,
};
