// A user's project, in memory. Here "aludel" means the built declarations, found through package.json's exports.
import { readdirSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import ts from "typescript";

export const folder = resolve(import.meta.dirname, "..");
export const root = resolve(folder, "..");

const { config } = ts.readConfigFile(join(folder, "tsconfig.json"), ts.sys.readFile);
const { options, fileNames } = ts.parseJsonConfigFileContent(config, ts.sys, folder);

/** Every file of type tests. */
export const testFiles = fileNames;

/** Results would mislead if the declarations were older than the source. */
export function requireFreshBuild() {
  const built = statSync(join(root, "dist/types/package.json"), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  for (const source of ["types", "lib", "dialects", "functions", "orm"]) {
    const files = readdirSync(join(root, source), { recursive: true, encoding: "utf8" });
    if (files.some((file) => statSync(join(root, source, file)).mtimeMs > built)) {
      throw new Error("dist/ is missing or older than the source. Run `npm run build` first.");
    }
  }
}

const documents = ts.createDocumentRegistry();
let nextFile = 0;

/** Opens the source as an editor would, as a file in the given folder, or else opens every file of type tests. */
export function open(source?: string, within = folder) {
  const path = join(within, `in-memory-${nextFile++}.ts`);
  let version = 1;
  const read = (file: string) => (file === path ? source : ts.sys.readFile(file));
  const host: ts.LanguageServiceHost = {
    getCompilationSettings: () => options,
    getScriptFileNames: () => (source === undefined ? testFiles : [path]),
    getScriptVersion: (file) => String(file === path ? version : 1),
    getScriptSnapshot: (file) => ts.ScriptSnapshot.fromString(read(file) ?? ""),
    getCurrentDirectory: () => root,
    getDefaultLibFileName: ts.getDefaultLibFilePath,
    fileExists: (file) => file === path || ts.sys.fileExists(file),
    readFile: read,
    realpath: ts.sys.realpath,
  };
  const service = ts.createLanguageService(host, documents);
  function edit(text: string) {
    source = text;
    version++;
  }
  return { path, service, program: service.getProgram()!, edit };
}

/** Type-checks the source, and counts the work that it took. */
export function check(source: string, within = folder) {
  const { path, program } = open(source, within);
  const errors = program
    .getSemanticDiagnostics(program.getSourceFile(path))
    .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, "\n"));
  return { errors, instantiations: program.getInstantiationCount() };
}
