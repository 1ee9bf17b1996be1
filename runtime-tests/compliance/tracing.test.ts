import { SpanKind, SpanStatusCode } from "@opentelemetry/api";
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-node";
import {
  createEngine,
  createTables,
  DeadlockError,
  dropTables,
  insert,
  integer,
  select,
  sql,
  table,
  text,
} from "aludel";
import { openTelemetry } from "aludel/opentelemetry";
import { mapped, Session } from "aludel/orm";
import { beforeEach, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { dialectFor } from "aludel/url";

const notes = table("notes", { id: integer().primaryKey(), body: text() });
class Note extends mapped(notes) {}
const add = (id: number) => insert(notes).values({ id, body: "hunter2" });

const exporter = new InMemorySpanExporter();
const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
// Made before the SDK is registered, as it is in a module that is imported early.
const tracer = openTelemetry();
provider.register();

const inSpan = (name: string, work) =>
  provider.getTracer("test").startActiveSpan(name, (span) => work().finally(() => span.end()));
const spanNamed = (name: string) => exporter.getFinishedSpans().find((span) => span.name === name)!;

/** The finished spans as text such as "parent(child, child)", in the order in which they ended. */
function tree(parentId?: string) {
  const spans = exporter.getFinishedSpans().filter((span) => span.parentSpanContext?.spanId === parentId);
  const show = (span) => {
    const children = tree(span.spanContext().spanId);
    return span.name.replace("START", "BEGIN") + (children === "" ? "" : `(${children})`);
  };
  return spans.map(show).join(", ");
}

eachDatabase((t) => {
  const traced = (options?) => t.engine({ tracer, ...options }, t.has("server") ? { pool: 1 } : undefined);

  beforeEach(async () => {
    await createTables(t.db, [notes]);
    exporter.reset();
    return () => dropTables(t.db, [notes]);
  });

  it("describes a statement by the conventions", async () => {
    const db = traced();
    const [sent] = await t.statements(() => db.execute(add(1)), db);
    const { hostname, port, pathname } = new URL(t.url);
    const { kind, status, attributes } = spanNamed("INSERT notes");
    expect([kind, status.code]).toEqual([SpanKind.CLIENT, SpanStatusCode.UNSET]);
    expect(attributes).toEqual({
      "db.system.name": { postgres: "postgresql", mssql: "microsoft.sql_server" }[t.name] ?? t.name,
      // These clients do not say where they lead.
      ...(!["libsql", "d1", "pglite"].includes(t.driver) && {
        "db.namespace": t.has("server") ? pathname.slice(1) : pathname,
      }),
      ...(t.has("server") && { "server.address": hostname, "server.port": Number(port) }),
      "db.operation.name": "INSERT",
      "db.collection.name": "notes",
      "db.query.summary": "INSERT notes",
      "db.query.text": sent,
      "aludel.row_count": 1,
    });
  });

  it("names SQL text by the operation that follows its CTEs", async () => {
    await traced().all(sql`WITH one (n) AS (SELECT 1 AS n), two AS (SELECT ')' AS n) /* DELETE */ SELECT n FROM one`);
    expect(spanNamed("SELECT").attributes["db.operation.name"]).toBe("SELECT");
  });

  t.needs("server", "options")("makes a span for a login that is refused", async () => {
    const url = Object.assign(new URL(t.url), { username: "nobody_at_all", pathname: "absent" });
    await using db = createEngine(dialectFor(url.href), { tracer });
    await expect(db.execute(add(1))).rejects.toThrow();
    expect(spanNamed("connect")).toMatchObject({ kind: SpanKind.CLIENT, status: { code: SpanStatusCode.ERROR } });
  });

  it("gives a failed statement the server's code, and shows values only when asked", async () => {
    const run = async (db) => {
      await db.execute(add(1)).catch(() => undefined);
      await db.all(sql`SELECT 'hunter2' AS secret`);
      await db.all(sql.unsafe("SELECT 1 WHERE 1 = 1 'hunter2' 'hunter2'")).catch(() => undefined);
      return JSON.stringify(exporter.getFinishedSpans().map(({ attributes, status }) => [attributes, status]));
    };
    await t.db.execute(add(1));
    expect(await run(traced())).not.toContain("hunter2");
    const code = { sqlite: "SQLITE_CONSTRAINT_PRIMARYKEY", postgres: "23505", mssql: "2627" }[t.name] ?? "1062";
    expect(spanNamed("INSERT notes")).toMatchObject({
      status: { code: SpanStatusCode.ERROR },
      attributes: { "db.response.status_code": code, "error.type": code },
    });

    exporter.reset();
    await run(traced({ revealValues: true }));
    expect(spanNamed("INSERT notes").attributes["db.query.parameter.1"]).toBe("hunter2");
    expect(spanNamed("SELECT").attributes["db.query.text"]).toBe("SELECT 'hunter2' AS secret");
  });

  it("keeps each caller's spans under its own, while they queue for one connection", async () => {
    const db = traced();
    await Promise.all([
      inSpan("first", () => db.transaction((tx) => tx.execute(add(1)))),
      inSpan("second", () => db.all(select(notes))),
    ]);
    expect(tree()).toBe("first(transaction(BEGIN, INSERT notes, COMMIT)), second(SELECT notes)");
    expect(spanNamed("transaction").attributes["aludel.transaction.outcome"]).toBe("commit");
  });

  it("has a span for each attempt at a transaction", async () => {
    let attempts = 0;
    await traced().transaction(() => (attempts++ === 0 ? Promise.reject(new DeadlockError("lost")) : 1), {
      retries: 1,
    });
    expect(tree().replace("IF", "ROLLBACK")).toBe("transaction(BEGIN, ROLLBACK), transaction(BEGIN, COMMIT)");
    expect(spanNamed("transaction")).toMatchObject({
      status: { code: SpanStatusCode.ERROR, message: "DeadlockError" },
      attributes: { "error.type": "DeadlockError" },
    });
  });

  it("has a span for each flush that has work, beside the session's transaction", async () => {
    const db = traced();
    await inSpan("request", async () => {
      await using session = new Session(db);
      session.add(new Note({ id: 1, body: "a" }));
      (await session.one(select(Note))).body = "b";
      await session.commit();
      await session.commit();
    });
    expect(tree()).toBe("request(flush(INSERT notes), SELECT notes, flush(UPDATE notes), transaction(BEGIN, COMMIT))");
  });

  t.needs("transactions")("marks a flush that fails", async () => {
    await t.db.execute(add(1));
    await using session = new Session(traced());
    session.add(new Note({ id: 1, body: "a" }));
    await expect(session.commit()).rejects.toThrow();
    expect(spanNamed("flush").status.code).toBe(SpanStatusCode.ERROR);
    expect(spanNamed("transaction").attributes["aludel.transaction.outcome"]).toBe("rollback");
  });

  it("ends the span of a stream when it is left", async () => {
    await t.db.execute(insert(notes).values([1, 2, 3].map((id) => ({ id, body: "" }))));
    for await (const _ of traced().stream(select(notes)).partitions(2)) {
      expect(spanNamed("SELECT notes")).toBeUndefined();
      break;
    }
    expect(spanNamed("SELECT notes").attributes["aludel.row_count"]).toBe(2);
  });

  it("makes no span without a tracer, and refuses another kind", async () => {
    await t.db.transaction((tx) => tx.execute(add(1)));
    expect(tree()).toBe("");
    expect(() => t.engine({ tracer: provider.getTracer("raw") })).toThrow(/takes openTelemetry\(\)/);
    expect(() => openTelemetry(provider.getTracer("raw"))).toThrow(/takes a TracerProvider/);
  });
});
