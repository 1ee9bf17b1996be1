// Makes "aludel" the built package, and has it load the drivers that the peers load: those installed in this folder.
import { registerHooks } from "node:module";

const root = new URL("../package.json", import.meta.url).href;

registerHooks({
  resolve(specifier, context, next) {
    if (/^aludel($|\/)/.test(specifier)) return next(specifier, { ...context, parentURL: root });
    const isDriver = /^(better-sqlite3|pg|mysql2)($|\/)/.test(specifier);
    return next(specifier, isDriver ? { ...context, parentURL: import.meta.url } : context);
  },
});
