// The names and values of OpenTelemetry's semantic conventions for database clients.
import type { Attributes } from "@opentelemetry/api";
import type { DriverRequest } from "../engine/driver.ts";
import { isNetworkCode } from "../engine/failure.ts";
import type { Place } from "../engine/tracer.ts";
import { DatabaseError } from "../errors.ts";

export function placeAttributes({ dialect, server }: Place): Attributes {
  return {
    "db.system.name": dialect.systemName,
    "db.namespace": server.database,
    "server.address": server.address,
    "server.port": server.port,
  };
}

function operationAfterCtes(sql: string): string | undefined {
  let depth = 0;
  for (const [token] of sql.matchAll(/'[^']*'|"[^"]*"|`[^`]*`|--.*|\/\*[^]*?\*\/|[()]|\w+/g)) {
    depth += Number(token === "(") - Number(token === ")");
    if (depth === 0 && /^(SELECT|INSERT|UPDATE|DELETE|MERGE)$/i.test(token)) return token.toUpperCase();
  }
  return undefined;
}

function operationOf({ kind, sql }: DriverRequest): string | undefined {
  if (kind !== "text") return kind === "compound" ? "SELECT" : kind.toUpperCase();
  const first = /^\s*([a-z]+)\b/i.exec(sql)?.[1]?.toUpperCase();
  return first === "WITH" ? operationAfterCtes(sql) : first;
}

/** Text that has no string or number in it, and so no value of anyone's. */
const HAS_NO_VALUES = /^[a-z_\s,;]*(aludel_\d+)?$/i;

export function statementAttributes(request: DriverRequest, params: readonly unknown[] | undefined): Attributes {
  const { kind, sql, binders, mainTable } = request;
  const operation = operationOf(request);
  // The conventions take a statement with parameters to hold no values, and any other to need cleaning first.
  const isSafe = kind !== "text" || binders.length > 0 || HAS_NO_VALUES.test(sql);
  const attributes: Attributes = {
    "db.operation.name": operation,
    "db.collection.name": mainTable,
    "db.query.summary": mainTable === undefined ? operation : `${operation} ${mainTable}`,
    "db.query.text": isSafe || params !== undefined ? sql : undefined,
  };
  params?.forEach((value, i) => {
    attributes[`db.query.parameter.${i}`] = value instanceof Uint8Array ? `<${value.length} bytes>` : String(value);
  });
  return attributes;
}

/** What the server answered. MySQL's convention is the number of an error, not its name. */
function statusOf(error: unknown): string | undefined {
  if (!(error instanceof DatabaseError) || isNetworkCode(error.code)) return undefined;
  const { errno, sqlState } = (error.cause ?? {}) as { errno?: unknown; sqlState?: unknown };
  return typeof errno === "number" && sqlState !== undefined ? String(errno) : error.code;
}

export function errorAttributes(error: unknown): Attributes {
  const status = statusOf(error);
  return {
    "db.response.status_code": status,
    "error.type": status ?? (error instanceof Error ? error.name : "_OTHER"),
  };
}
