export { MigrationError } from "./error.ts";
export { migrations, type Migrations } from "./migrations.ts";
export type { MigrationStatus } from "./run/status.ts";
