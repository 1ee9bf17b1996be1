import { UsageError } from "../errors.ts";

/** Drivers are optional peers, loaded on first use, so that compiling SQL needs none. */
export async function loadPackage<T>(name: string, load: () => Promise<{ default: T }>): Promise<T> {
  try {
    return (await load()).default;
  } catch (cause) {
    const code = (cause as { code?: unknown } | undefined)?.code;
    if (code !== "ERR_MODULE_NOT_FOUND" && code !== "MODULE_NOT_FOUND") throw cause;
    throw new UsageError(`This database needs the package "${name}". Install it with: npm install ${name}`, { cause });
  }
}
