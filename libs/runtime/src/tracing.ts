import { errorFields, withDeadline } from '@stocktake/core';
import { throttledWarning, type Logger } from './log.ts';

const FLUSH_DEADLINE_MS = 2000;

function isConfigured(env: NodeJS.ProcessEnv): boolean {
  if (env.OTEL_SDK_DISABLED?.toLowerCase() === 'true' || env.OTEL_TRACES_EXPORTER === 'none')
    return false;
  return Boolean(env.OTEL_EXPORTER_OTLP_ENDPOINT || env.OTEL_EXPORTER_OTLP_TRACES_ENDPOINT);
}

export interface Tracing {
  enabled: boolean;
  /** Sends what is buffered, unless the collector is away. */
  stop(): Promise<void>;
}

/** Starts exporting spans if the standard `OTEL_*` variables name an endpoint. */
export async function startTracing(serviceName: string, log: Logger): Promise<Tracing> {
  if (!isConfigured(process.env)) return { enabled: false, stop: () => Promise.resolve() };
  const { default: otel } = await import('@opentelemetry/sdk-node');
  const warn = throttledWarning(log, 60_000);
  otel.core.setGlobalErrorHandler((error) => warn(errorFields(error), 'cannot export spans'));
  const sdk = new otel.NodeSDK({
    serviceName: process.env.OTEL_SERVICE_NAME || serviceName,
    // The process detector would export the command line, where a Redis password can be.
    resourceDetectors: [otel.resources.envDetector, otel.resources.hostDetector],
    // Spans are passed by hand: tracking them through async hooks slows every promise.
    // Null, which its type leaves out, is the SDK's way to register none.
    contextManager: null as never,
    metricReaders: [],
    logRecordProcessors: [],
  });
  sdk.start();
  return {
    enabled: true,
    stop: () => withDeadline(sdk.shutdown(), FLUSH_DEADLINE_MS).catch(() => undefined),
  };
}
