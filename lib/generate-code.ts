let isAllowed = true;

/**
 * Runs `body` with the bindings as its variables. Code that spells out its keys is several times as fast as a loop over
 * them. Gives `undefined` where the runtime forbids making code from strings, so every caller has such a loop too.
 */
export function generateCode<T>(body: string, bindings: Record<string, unknown> = {}): T | undefined {
  if (!isAllowed) return undefined;
  try {
    // eslint-disable-next-line @typescript-eslint/no-implied-eval
    const run = new Function(...Object.keys(bindings), `"use strict"; ${body}`) as (...values: unknown[]) => T;
    return run(...Object.values(bindings));
  } catch (error) {
    if (!(error instanceof EvalError)) throw error;
    isAllowed = false;
    return undefined;
  }
}

export function canGenerateCode(): boolean {
  return generateCode("return true;") === true;
}
