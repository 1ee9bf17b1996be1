import type { ScriptSyntax } from "../../../lib/sql/script-syntax.ts";

/**
 * A script is split where sqlcmd splits it: at each line that says GO. A semicolon ends nothing, since a variable lives
 * for one batch, and the body of a procedure or trigger runs to the batch's end.
 */
export const mssqlSyntax: ScriptSyntax = {
  quoted: /'[^']*(?:''[^']*)*'|"[^"]*(?:""[^"]*)*"|\[[^\]]*(?:\]\][^\]]*)*\]/y,
  opensQuote: /['"[]/y,
  lineComment: /--[^\n]*/y,
  nestsComments: true,
  isComplete: () => false,
  clientCommand: /GO[ \t]*(?=\r?\n|--|$)/iy,
  terminate: (statement) => `${statement};\nGO`,
};
