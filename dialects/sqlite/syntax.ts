import type { ScriptSyntax } from "../../lib/sql/script-syntax.ts";

export const sqliteSyntax: ScriptSyntax = {
  quoted: /'[^']*(?:''[^']*)*'|"[^"]*(?:""[^"]*)*"|`[^`]*(?:``[^`]*)*`|\[[^\]]*\]/y,
  opensQuote: /['"`[]/y,
  lineComment: /--[^\n]*/y,
  nestsComments: false,
  /** Each statement in a trigger's body has a semicolon, so the END of the body follows one and that of a CASE does not. */
  isComplete: (tokens) =>
    !/^CREATE (TEMP(ORARY)? )?TRIGGER /.test(tokens.slice(0, 4).join(" ")) || tokens.slice(-2).join("") === ";END",
  terminate: (statement) => `${statement};`,
};
