// An independent grammar of T-SQL, from the package antlr4ts-sql.
import { createRequire } from "node:module";

const require = createRequire(import.meta.url);

/** The package's index would also load the grammars of three other databases. */
function load() {
  const { ANTLRInputStream, CommonTokenStream } = require("antlr4ts");
  const { CaseChangingStream } = require("antlr4ts-sql/dist/src/models/CaseChangingStream.js");
  const { TSqlLexer } = require("antlr4ts-sql/dist/src/grammar-output/tsql/TSqlLexer.js");
  const { TSqlParser } = require("antlr4ts-sql/dist/src/grammar-output/tsql/TSqlParser.js");
  return (sql: string) => {
    const lexer = new TSqlLexer(new CaseChangingStream(new ANTLRInputStream(sql), true));
    return { lexer, parser: new TSqlParser(new CommonTokenStream(lexer)) };
  };
}

const QUOTED = /N?'(?:[^']|'')*'|\[(?:[^\]]|\]\])*\]|--.*/g;

/**
 * The statement without what its syntax does not depend on: the insides of names and strings, and which parameter is
 * which. Statements of one shape are parsed once.
 */
export function shapeOf(sql: string) {
  return sql
    .replace(QUOTED, (quoted) => (quoted[0] === "[" ? "[x]" : quoted[0] === "-" ? "" : quoted.replace(/'.*/s, "'x'")))
    .replace(/@p\d+/g, "@p");
}

/** Documented T-SQL that the grammar lacks, each with the nearest thing that it has. */
const GAPS: [RegExp, string][] = [
  [/, NOWAIT\)/g, ", READPAST)"],
  [/^ALTER VIEW/g, "CREATE VIEW"],
  // A default for a column that exists, which the grammar allows only a few kinds of value.
  [/ADD (DEFAULT .*) FOR \[x\]$/gs, "ADD [x] int $1"],
  // An alias type, after which the grammar insists on a value.
  [/^(CREATE TYPE .* FROM .*?)( NOT NULL)?$/g, "$1 NULL"],
];

/** What the grammar lets through and SQL Server does not. */
const FOREIGN = /\|\||\b(TRUE|FALSE|LIMIT|RETURNING|LATERAL|NULLS|ILIKE|RECURSIVE)\b/;

let open;

/** What is wrong with the syntax of a batch; nothing if it is T-SQL. */
export function syntaxErrors(sql: string) {
  const shape = GAPS.reduce((text, [gap, standIn]) => text.replace(gap, standIn), shapeOf(sql));
  const { lexer, parser } = (open ??= load())(shape);
  const errors: string[] = [];
  for (const recognizer of [lexer, parser]) {
    recognizer.removeErrorListeners();
    recognizer.addErrorListener({
      syntaxError: (_, __, line, column) =>
        errors.push(`unexpected ${shape.split("\n")[line - 1].slice(column, column + 40) || "end"}`),
    });
  }
  parser.tsql_file();
  const foreign = FOREIGN.exec(shape);
  return foreign === null ? errors : [...errors, `unexpected ${foreign[0]}`];
}
