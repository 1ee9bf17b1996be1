// Asks the compiler about a batch of programs: whether each compiles for each database, and what type it gives.
import { join } from "node:path";
import * as aludel from "aludel";
import ts from "typescript";

const FILE = join(import.meta.dirname, "generated.ts");
const DIALECTS = { sqlite: "Sqlite", postgres: "Postgres", mariadb: "Mariadb" };
const OPTIONS = {
  strict: true,
  skipLibCheck: true,
  noEmit: true,
  allowImportingTsExtensions: true,
  target: ts.ScriptTarget.ES2023,
  lib: ["lib.es2023.d.ts"],
  module: ts.ModuleKind.NodeNext,
  types: [],
};

const HEAD =
  `import { ${Object.keys(aludel)}, type Engine } from "aludel"; import { pick, type Session } from "aludel/orm";
  import type { Sqlite } from "aludel/sqlite"; import type { Postgres } from "aludel/postgres"; import type { Mariadb } from "aludel/mysql";
  import { drafts, letters, Post, posts, prefsType, tagsType, User, users } from "./schema.ts";
  declare const always: boolean, never: boolean;`.replaceAll("\n", "");

const parsed = new Map();

function compile(text: string) {
  const host = ts.createCompilerHost(OPTIONS);
  const { getSourceFile } = host;
  host.getSourceFile = (path, version) => {
    if (path === FILE) return ts.createSourceFile(path, text, version);
    if (!parsed.has(path)) parsed.set(path, getSourceFile(path, version));
    return parsed.get(path);
  };
  return ts.createProgram([FILE], OPTIONS, host);
}

/** For each program, and in it for each database: the first `error`, or else the `type` of the result. */
export function checkTypes(programs, databases: string[]) {
  // A program has a line for its statements, and then one for each database.
  const lines = programs.flatMap(({ setUp, result }) => [
    `() => { ${setUp}`,
    ...databases.map(
      (name, i) =>
        `(db: Engine<${DIALECTS[name]}>, session: Session<${DIALECTS[name]}>) => ${result};${i === databases.length - 1 ? " };" : ""}`,
    ),
  ]);
  const program = compile([HEAD, ...lines].join("\n"));
  const [file, checker] = [program.getSourceFile(FILE)!, program.getTypeChecker()];
  const errors = [];
  for (const { start, messageText } of [
    ...program.getSyntacticDiagnostics(file),
    ...program.getSemanticDiagnostics(file),
  ]) {
    errors[file.getLineAndCharacterOfPosition(start).line] ??= ts.flattenDiagnosticMessageText(messageText, "\n");
  }
  if (errors[0] !== undefined) throw new Error(`The programs' imports do not compile: ${errors[0]}`);
  const verdicts = file.statements.filter(ts.isExpressionStatement).map(({ expression }, n) => {
    const line = 1 + n * (databases.length + 1);
    return expression.body.statements.slice(-databases.length).map((run, i) => ({
      error: errors[line] ?? errors[line + 1 + i],
      type: checker.getAwaitedType(checker.getTypeAtLocation(run.expression.body)),
    }));
  });
  return { verdicts, checker };
}
