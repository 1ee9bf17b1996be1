import type { DriverRequest } from "../../lib/engine/driver.ts";

/** A server fixes the types of a statement when it is prepared, so the same SQL with others is another statement. */
export function typesOf({ binders, resultTypes = [] }: DriverRequest): string {
  return [...binders.map(({ type }) => type), ...resultTypes].map(({ id }) => id).join();
}
