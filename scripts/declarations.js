// Writes the declarations once, as CommonJS, and has the ES modules re-export them. With two copies, a table that
// was declared in one kind of module could not be used in the other: each copy would have its own unique symbols.
//
// package.json lists these files as `aludel/internal/*`, for types only, so that a project which emits declarations
// can name whatever inference gives it.
import { readFileSync } from "node:fs";
import { posix } from "node:path";
import ts from "typescript";
import { entryPoints, outputName } from "./entry-points.js";

const manifest = JSON.parse(readFileSync("package.json", "utf8"));
const peers = Object.keys(manifest.peerDependencies).join("|");
const PEER_IMPORT = new RegExp(`^import .* from "(${peers})(/.*)?";$`, "gm");

function adapt(declarations) {
  const lib = /\bAsyncDisposable\b|Symbol\.asyncDispose/.test(declarations)
    ? '/// <reference lib="esnext.disposable" />\n'
    : "";
  return lib + declarations.replace(PEER_IMPORT, "// @ts-ignore The driver's types are optional.\n$&");
}

function emitDeclarations() {
  const { options } = ts.parseJsonConfigFileContent(
    ts.readConfigFile("tsconfig.json", ts.sys.readFile).config,
    ts.sys,
    ".",
  );
  const program = ts.createProgram(Object.values(entryPoints), {
    ...options,
    noEmit: false,
    // Checking is `npm run lint`'s job, and would double the time of every install from git.
    noCheck: true,
    declaration: true,
    stripInternal: true,
    emitDeclarationOnly: true,
    rootDir: ".",
    outDir: "dist/types",
  });
  const { diagnostics } = program.emit(undefined, (path, text) => ts.sys.writeFile(path, adapt(text)));
  if (diagnostics.length > 0) throw new Error(ts.formatDiagnostics(diagnostics, ts.createCompilerHost(options)));
}

emitDeclarations();
ts.sys.writeFile("dist/types/package.json", '{ "type": "commonjs" }\n');
for (const [name, source] of Object.entries(entryPoints)) {
  const reexport = `export * from "${posix.join("../types", source).replace(/\.ts$/, ".js")}";\n`;
  ts.sys.writeFile(`dist/es/${outputName(name)}.d.ts`, reexport);
  ts.sys.writeFile(`dist/cjs/${outputName(name)}.d.cts`, reexport);
}
