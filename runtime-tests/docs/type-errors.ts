import { basename, join } from "node:path";
import ts from "typescript";
import { entryPoints } from "../../scripts/entry-points.js";

const DIRECTIVE = /\/\/ @ts-expect-error:? ?(.*)/;

/** Checks `files` in one program, with the library's own settings. Returns a function from a file to its errors. */
export function typeErrors(root: string, files: string[]) {
  const { config } = ts.readConfigFile(join(root, "tsconfig.json"), ts.sys.readFile);
  const paths = Object.fromEntries(Object.entries(entryPoints).map(([name, source]) => [name, [join(root, source)]]));
  const options = { ...ts.parseJsonConfigFileContent(config, ts.sys, root).options, paths, noErrorTruncation: true };

  // The compiler would accept any error under a directive. Hiding it lets the message be compared.
  const host = ts.createCompilerHost(options);
  host.readFile = (file) => {
    const source = ts.sys.readFile(file);
    return files.includes(file) ? source?.replace(new RegExp(DIRECTIVE, "g"), "") : source;
  };
  const program = ts.createProgram(files, options, host);

  return (file: string) => {
    const source = program.getSourceFile(file)!;
    const found = [...program.getSyntacticDiagnostics(source), ...program.getSemanticDiagnostics(source)];
    const errors = found.map(({ start, messageText }) => ({
      line: source.getLineAndCharacterOfPosition(start!).line,
      message: ts.flattenDiagnosticMessageText(messageText, "\n").replaceAll('\\"', '"'),
    }));
    const lines = ts.sys.readFile(file)!.split("\n");
    return lines.flatMap((_, line) => {
      const expected = DIRECTIVE.exec(lines[line - 1] ?? "")?.[1];
      const messages = errors.filter((error) => error.line === line).map(({ message }) => message);
      if (expected !== undefined) {
        if (messages.some((message) => message.includes(expected))) return [];
        messages.unshift(`Expected a compile error that says: ${expected}`);
      }
      return messages.map((message) => `${basename(file)}:${line + 1}: ${message}`);
    });
  };
}
