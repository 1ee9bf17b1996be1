import type { ScriptSyntax } from "../../lib/sql/script-syntax.ts";

function isComplete(tokens: readonly string[]): boolean {
  // The actions of a rule are in parentheses, with semicolons between them.
  const depth = tokens.reduce((open, token) => open + Number(token === "(") - Number(token === ")"), 0);
  if (depth > 0 && tokens[0] === "CREATE" && tokens.slice(1, 4).includes("RULE")) return false;
  const hasBody = tokens[0] === "CREATE" && tokens.some((token, i) => token === "BEGIN" && tokens[i + 1] === "ATOMIC");
  return !hasBody || /^(;|ATOMIC)END$/.test(tokens.slice(-2).join(""));
}

export const postgresSyntax: ScriptSyntax = {
  quoted:
    /[Ee]'[^'\\]*(?:(?:\\[^]|'')[^'\\]*)*'|'[^']*(?:''[^']*)*'|"[^"]*(?:""[^"]*)*"|(\$(?:[\p{L}_][\p{L}\p{N}_]*)?\$)[^]*?\1/uy,
  opensQuote: /[Ee]?'|"|\$(?:[\p{L}_][\p{L}\p{N}_]*)?\$/uy,
  lineComment: /--[^\n]*/y,
  nestsComments: true,
  isComplete,
  // pg_dump puts these around its output, and they mean something only to psql.
  clientCommand: /\\(?:un)?restrict [^\n]*/y,
  terminate: (statement) => `${statement};`,
};
