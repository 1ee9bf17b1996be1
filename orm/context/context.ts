import type { Workspace } from "../rows/workspace.ts";
import type { Database } from "./database.ts";
import type { Events } from "./events.ts";

/** The three parts of a session that flushing and loading work with. */
export interface Context {
  readonly workspace: Workspace;
  readonly database: Database;
  readonly events: Events;
}
