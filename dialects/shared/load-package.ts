// Drivers are optional peers, loaded on first use, so that compiling SQL needs none. Each has its own
// `try { await import("name") }`, which is the one form that bundlers let pass when the package is not installed.
import { messageOf, UsageError } from "../../lib/errors.ts";

/** Bundlers and TypeScript loaders give no default export to CommonJS that is marked as compiled from a module. */
export function exportsOf<T>(module: { default: T }): T {
  return module.default ?? (module as T);
}

/** Whether an import failed for want of the package. Vite leaves a module that throws in place of one. */
export function isMissing(error: unknown): boolean {
  const code = (error as { code?: unknown } | undefined)?.code;
  return (
    code === "ERR_MODULE_NOT_FOUND" || code === "MODULE_NOT_FOUND" || /^Could not resolve "/.test(messageOf(error))
  );
}

/** What to throw for an import that failed. */
export function loadFailure(name: string, cause: unknown): unknown {
  if (!isMissing(cause)) return cause;
  return new UsageError(`This database needs the package "${name}". Install it with: npm install ${name}`, { cause });
}

/** A module of the runtime's own, or `undefined` if it has none of that name. Bundlers do not see this. */
export function builtIn<T>(name: string): T | undefined {
  const { process } = globalThis as { process?: { getBuiltinModule?(name: string): unknown } };
  return process?.getBuiltinModule?.(name) as T | undefined;
}
