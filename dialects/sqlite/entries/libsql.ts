import { checkClient } from "../../shared/clients.ts";
import { libsqlDriver, type LibsqlClient } from "../drivers/libsql.ts";
import { QuotingCompiler } from "../portable-compilers.ts";
import { createSqlite, type Sqlite } from "./dialect.ts";

/** libSQL through a client of `@libsql/client`, which stays yours to close. */
export function libsql(client: LibsqlClient): Sqlite {
  checkClient(client, "libsql");
  return createSqlite(libsqlDriver(client), QuotingCompiler);
}
