import { isAbsolute } from "node:path";
import esbuild from "rollup-plugin-esbuild";
import { entryPoints, outputName } from "./scripts/entry-points.js";

const modules = Object.fromEntries(Object.entries(entryPoints).map(([name, source]) => [outputName(name), source]));

function bundle(format, extension, input) {
  return {
    input,
    external: (id) => !id.startsWith(".") && !isAbsolute(id),
    plugins: [esbuild({ target: "node20" })],
    output: {
      format,
      dir: `dist/${format}`,
      entryFileNames: `[name].${extension}`,
      chunkFileNames: `chunks/[name]-[hash].${extension}`,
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
