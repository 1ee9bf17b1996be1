// The variables of a session that Aludel sets, and puts back on a connection that it has borrowed.

/** What the compiled SQL and the codecs rely on, as the value of each session variable. */
const SESSION = {
  // Timestamps travel in UTC.
  time_zone: "'+00:00'",
  // A value that does not fit is an error, not cut short; a backslash in a string escapes; a key of 0 is stored; an
  // empty string is not null.
  sql_mode:
    "CONCAT(REPLACE(REPLACE(@@sql_mode, 'NO_BACKSLASH_ESCAPES', ''), 'EMPTY_STRING_IS_NULL', ''), ',STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO')",
  // nested() gathers rows with GROUP_CONCAT, which would cut them short.
  group_concat_max_len: "1073741824",
  // A statement outside a transaction commits by itself.
  autocommit: "1",
};

/** Each server's limit on the steps of a recursive CTE, at which MariaDB stops with a mere warning. */
const RECURSION_LIMITS = { "/*M!": "max_recursive_iterations", "/*!80003": "cte_max_recursion_depth" };

/** Assignments for every variable. Only the server that a comment is marked for reads what is in it. */
function forEachVariable(assign: (name: string, value: string) => string): string {
  const common = Object.entries(SESSION).map(([name, value]) => assign(name, value));
  const limits = Object.entries(RECURSION_LIMITS).map(([mark, name]) => `${mark} , ${assign(name, "4294967295")} */`);
  return `${common.join(", ")} ${limits.join(" ")}`;
}

export const SET_UP = forEachVariable((name, value) => `SESSION ${name} = ${value}`);
export const SAVE = forEachVariable((name) => `@aludel_${name} = @@${name}`);
export const RESTORE = forEachVariable((name) => `SESSION ${name} = @aludel_${name}`);

const IGNORE_SPACE = 0x100;

/** What the login agreed on, which a reset of the connection may put back to the server's defaults. */
export function asAtLogin(collation: string, clientFlags: number): string {
  const mode = clientFlags & IGNORE_SPACE ? ", SESSION sql_mode = CONCAT(@@sql_mode, ',IGNORE_SPACE')" : "";
  return `NAMES ${collation.split("_")[0]!} COLLATE ${collation}${mode}`;
}
