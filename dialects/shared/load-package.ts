import { UsageError } from "../../lib/errors.ts";

/** Drivers are optional peers, loaded on first use, so that compiling SQL needs none. */
export async function loadPackage<T>(name: string, load: () => Promise<{ default: T }>): Promise<T> {
  try {
    const module = await load();
    // Bundlers and TypeScript loaders give no default export to CommonJS that is marked as compiled from a module.
    return module.default ?? (module as T);
  } catch (cause) {
    const code = (cause as { code?: unknown } | undefined)?.code;
    if (code !== "ERR_MODULE_NOT_FOUND" && code !== "MODULE_NOT_FOUND") throw cause;
    throw new UsageError(`This database needs the package "${name}". Install it with: npm install ${name}`, { cause });
  }
}
