import {
  context,
  createContextKey,
  SpanKind,
  SpanStatusCode,
  trace,
  type Attributes,
  type Context,
  type TracerProvider,
} from "@opentelemetry/api";
import type { Span, EngineTracer, Traced } from "../engine/tracer.ts";
import { messageOf, UsageError } from "../errors.ts";
import { errorAttributes, placeAttributes, statementAttributes } from "./attributes.ts";

/** The context that a flush was started in. A transaction that a flush begins outlasts it, so it belongs there. */
const OUTSIDE_FLUSH = createContextKey("aludel: outside the flush");

/** The `tracer` of an engine, which then makes a span for each statement, transaction and flush. */
export function openTelemetry(provider: TracerProvider = trace.getTracerProvider()): EngineTracer {
  if (typeof (provider as Partial<TracerProvider> | null)?.getTracer !== "function") {
    throw new UsageError("openTelemetry() takes a TracerProvider, or nothing for the one that is registered");
  }
  const tracer = provider.getTracer("aludel");

  function start(
    { revealValues }: Traced,
    name: string,
    kind: SpanKind,
    attributes: Attributes,
    parent: Context,
  ): Span {
    const span = tracer.startSpan(name, { kind, attributes }, parent);
    const inside = trace.setSpan(parent, span);
    return {
      around: (work) => context.with(inside, work),
      end(facts) {
        span.setAttributes({ "aludel.row_count": facts?.rowCount, "aludel.transaction.outcome": facts?.outcome });
        span.end();
      },
      fail(error) {
        span.setAttributes(errorAttributes(error));
        // Any message may quote a value.
        const message = revealValues ? messageOf(error) : error instanceof Error ? error.name : "";
        span.setStatus({ code: SpanStatusCode.ERROR, message });
        span.end();
      },
    };
  }

  return {
    [Symbol.toStringTag]: "EngineTracer",
    statement(place, request, params) {
      const attributes = {
        ...placeAttributes(place),
        ...statementAttributes(request, place.revealValues ? params : undefined),
      };
      const name = attributes["db.query.summary"] ?? place.dialect.systemName;
      return start(place, name as string, SpanKind.CLIENT, attributes, context.active());
    },
    transaction(place, { isolation }) {
      const parent = (context.active().getValue(OUTSIDE_FLUSH) as Context | undefined) ?? context.active();
      const attributes = { ...placeAttributes(place), "aludel.transaction.isolation": isolation };
      return start(place, "transaction", SpanKind.INTERNAL, attributes, parent);
    },
    connection: (engine) =>
      start(engine, "connect", SpanKind.CLIENT, { "db.system.name": engine.dialect.systemName }, context.active()),
    flush(engine) {
      const parent = context.active().setValue(OUTSIDE_FLUSH, context.active());
      return start(engine, "flush", SpanKind.INTERNAL, { "db.system.name": engine.dialect.systemName }, parent);
    },
  };
}
