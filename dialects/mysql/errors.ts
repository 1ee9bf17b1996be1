import { isNetworkCode, type Failure, type FailureKind } from "../../lib/engine/failure.ts";
import { messageOf } from "../../lib/errors.ts";

const NUMBERS: Partial<Record<FailureKind, number[]>> = {
  unique: [1062, 1586],
  foreignKey: [1216, 1217, 1451, 1452],
  notNull: [1048, 1364],
  check: [3819, 4025],
  data: [1264, 1265, 1292, 1365, 1366, 1367, 1406, 1441, 1690, 3140],
  serialization: [1020, 1412],
  deadlock: [1213],
  timeout: [1205, 1317, 1969, 3024, 3572],
  connectionLost: [1047, 1053, 1927, 2006, 2013, 4031],
};

/** A refused login, an unknown database and too many connections are fatal too, but the server is there. */
const REFUSALS = [1040, 1044, 1045, 1049, 1203, 1226, 1698];

function kindOf({ errno = 0, code, fatal }: { errno?: number; code?: string; fatal?: boolean }): FailureKind {
  const known = Object.entries(NUMBERS).find(([, numbers]) => numbers.includes(errno))?.[0] as FailureKind | undefined;
  // These are the driver's own refusals to log in.
  if (/^(AUTH_SWITCH|HANDSHAKE_NO_SSL|PUBLIC_KEY|MYSQL_CLEAR)/.test(code ?? "")) return "other";
  return known ?? (isNetworkCode(code) || (fatal === true && !REFUSALS.includes(errno)) ? "connectionLost" : "other");
}

function constraintIn(message: string, kind: FailureKind): string | undefined {
  // MySQL puts the table's name before the key's.
  if (kind === "unique") return /.* for key '(?:[^'.]*\.)?(.*)'$/s.exec(message)?.[1];
  const quoted = /CONSTRAINT `((?:[^`]|``)*)`/.exec(message)?.[1];
  return quoted?.replaceAll("``", "`") ?? /^Check constraint '(.*)' is violated/s.exec(message)?.[1];
}

export function classifyMysqlError(error: unknown): Failure {
  const details = (error ?? {}) as { errno?: number; code?: string };
  const message = messageOf(error);
  const kind = kindOf(details);
  const constraint = constraintIn(message, kind);
  const column = /^(?:Column|Field) '(.*)' (?:cannot be null|doesn't have a default)/s.exec(message)?.[1];
  return {
    kind,
    code: details.code ?? details.errno?.toString(),
    safeMessage: message.replace(/(entry|value:) '.*'( for |$)/s, "$1 '…'$2"),
    unsafeFields: ["sqlMessage", "sql"],
    constraint,
    columns: column === undefined ? undefined : [column],
    meansKey: (table, key) => [key, `${table}.${key}`].some((name) => message.endsWith(` for key '${name}'`)),
    isPrimaryKey: constraint === "PRIMARY",
    // A Galera node that has lost its quorum, or has yet to catch up.
    isServerUnfit: details.errno === 1047,
  };
}
