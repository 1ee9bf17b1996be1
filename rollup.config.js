import { isAbsolute, relative } from "node:path";
import esbuild from "rollup-plugin-esbuild";
import { entryPoints, outputName } from "./scripts/entry-points.js";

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

function bundle(format, extension, input) {
  return {
    input,
    external: (id) => !id.startsWith(".") && !isAbsolute(id),
    plugins: [esbuild({ target: "node20" }), plainRequire],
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
