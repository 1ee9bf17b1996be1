import { readFileSync } from "node:fs";
import { isAbsolute, relative, resolve } from "node:path";
import esbuild from "rollup-plugin-esbuild";
import { entryPoints, outputName } from "./scripts/entry-points.js";

const { version } = JSON.parse(readFileSync("package.json", "utf8"));
const modules = Object.fromEntries(Object.entries(entryPoints).map(([name, source]) => [outputName(name), source]));

/** Each file costs a program about a millisecond to load, so what every dialect needs is kept in two. */
function manualChunks(id) {
  const path = relative(import.meta.dirname, id).replaceAll("\\", "/");
  if (/^lib\/(schema\/|sql\/|errors\.ts|copies\.ts)/.test(path) && !/(validators|script-syntax)\.ts$/.test(path))
    return "sql";
  return /^lib\/(compiler|ddl|engine)\//.test(path) ? "engine" : undefined;
}

/** A bundler lets a missing driver pass only if it is required directly inside the `try`. */
const plainRequire = {
  name: "plain-require",
  renderDynamicImport: ({ format, targetModuleId }) =>
    format === "cjs" && (targetModuleId === null || !isAbsolute(targetModuleId))
      ? { left: "require(", right: ")" }
      : null,
};

/**
 * The ORM keeps what it knows of classes and objects in its modules, so two copies of it would not know each other's.
 * Its entry point gives the exports of the first copy of this version that the process has loaded.
 */
const oneOrm = {
  name: "one-orm",
  resolveId: (id) => (id === "one-orm" ? "\0one-orm" : null),
  async load(id) {
    if (id !== "\0one-orm") return null;
    const [source, copies] = [entryPoints["aludel/orm"], "./lib/copies.ts"].map((path) => resolve(path));
    const { exports } = await this.load({ id: source });
    return `
      import * as own from ${JSON.stringify(source)};
      import { shared } from ${JSON.stringify(copies)};
      export const { ${exports.join(", ")} } = shared("orm@${version}", () => own);`;
  },
};

function bundle(format, extension, input) {
  return {
    input: { ...input, orm: "one-orm" },
    external: (id) => !id.startsWith(".") && !isAbsolute(id) && id !== "one-orm",
    plugins: [esbuild({ target: "node20" }), plainRequire, oneOrm],
    output: {
      format,
      dir: `dist/${format}`,
      entryFileNames: `[name].${extension}`,
      chunkFileNames: `chunks/[name]-[hash].${extension}`,
      manualChunks,
      generatedCode: "es2015",
      minifyInternalExports: false,
      // Hoisted imports are bare ones, which bundlers warn of in a package that has no side effects.
      hoistTransitiveImports: false,
      // Test runners that load CommonJS in a sandbox, such as Jest, cannot run import().
      dynamicImportInCjs: false,
    },
    onwarn(warning) {
      if (warning.code !== "EMPTY_BUNDLE") throw new Error(warning.message);
    },
  };
}

export default [bundle("es", "js", { ...modules, cli: "./cli/main.ts" }), bundle("cjs", "cjs", modules)];
