import { UsageError } from "../../lib/errors.ts";
import type { LoadStep } from "../classes/entity-source.ts";
import { identifyWindow } from "../classes/window.ts";
import { entryOf } from "../mapping/grouping.ts";
import type { Relationship } from "../mapping/relationship.ts";
import type { State } from "../rows/state.ts";

function windowIn({ source: { settings } }: LoadStep): string | undefined {
  return settings.window && identifyWindow(settings.window);
}

/** What one query has asked for by name. An object has each collection once, so two paths to it must agree on the members. */
export class Requests {
  readonly #made = new Map<Relationship, [LoadStep, readonly State[]][]>();

  add(step: LoadStep, owners: readonly State[]): void {
    const made = entryOf(this.#made, step.relationship, () => []);
    for (const [earlier, others] of made) {
      if (windowIn(earlier) === windowIn(step)) continue;
      const known = new Set(others);
      if (!owners.some((owner) => known.has(owner))) continue;
      throw new UsageError(
        `with() reaches one object by two paths that ask for ${step.relationship.label} with different $where, $orderBy or $limit; ask alike, or use pick()`,
      );
    }
    made.push([step, owners]);
  }
}
