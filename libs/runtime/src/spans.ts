import {
  createTraceState,
  isSpanContextValid,
  ROOT_CONTEXT,
  SpanStatusCode,
  trace,
  type Span,
  type SpanContext,
  type SpanOptions,
} from '@opentelemetry/api';
import { messageOf } from '@stocktake/core';

export type { Span };

const tracer = trace.getTracer('stocktake');

/** The W3C `traceparent` of a span; `undefined` when tracing is off. */
export function traceparentOf(span: Span): string | undefined {
  const context = span.spanContext();
  if (!isSpanContextValid(context)) return undefined;
  return `00-${context.traceId}-${context.spanId}-0${context.traceFlags & 1}`;
}

function parseTraceparent(traceparent: string): SpanContext {
  const [, traceId = '', spanId = '', flags] = traceparent.split('-');
  return {
    traceId,
    spanId,
    traceFlags: Number(flags),
    isRemote: true,
    traceState: createTraceState(),
  };
}

export function linkTo(traceparent: string, relation: string) {
  return { context: parseTraceparent(traceparent), attributes: { 'stocktake.link': relation } };
}

/** `parent` is a span, a `traceparent` from another process, or nothing to begin a trace. */
export function startSpan(
  name: string,
  parent: Span | string | undefined,
  options?: SpanOptions,
): Span {
  if (parent === undefined) return tracer.startSpan(name, options, ROOT_CONTEXT);
  const context =
    typeof parent === 'string'
      ? trace.setSpanContext(ROOT_CONTEXT, parseTraceparent(parent))
      : trace.setSpan(ROOT_CONTEXT, parent);
  return tracer.startSpan(name, options, context);
}

export function markFailed(span: Span, error: unknown): void {
  span.setStatus({ code: SpanStatusCode.ERROR, message: messageOf(error) });
}

/** Runs `work`, which may return a promise, and ends the span when it is done. */
export function endAfter<R>(span: Span, work: () => R): R {
  const fail = (error: unknown): never => {
    markFailed(span, error);
    span.end();
    throw error;
  };
  const pass = <T>(value: T): T => {
    span.end();
    return value;
  };
  let result: R;
  try {
    result = work();
  } catch (error) {
    return fail(error);
  }
  return result instanceof Promise ? (result.then(pass, fail) as R) : pass(result);
}

export function traceLogFields(span: Span): { trace_id?: string; span_id?: string } {
  const context = span.spanContext();
  return isSpanContextValid(context) ? { trace_id: context.traceId, span_id: context.spanId } : {};
}
