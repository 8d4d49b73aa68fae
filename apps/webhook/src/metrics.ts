import { Counter, Gauge, Histogram, type Registry } from 'prom-client';

export type WebhookMetrics = ReturnType<typeof createMetrics>;

/** Under controller-runtime's names, so that its dashboards work. */
export function createMetrics(registry: Registry, paths: string[]) {
  const registers = [registry];
  const metrics = {
    latency: new Histogram({
      name: 'controller_runtime_webhook_latency_seconds',
      help: 'Time taken to answer an admission request.',
      labelNames: ['webhook'],
      buckets: [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10],
      registers,
    }),
    requests: new Counter({
      name: 'controller_runtime_webhook_requests_total',
      help: 'Admission requests, by HTTP status.',
      labelNames: ['webhook', 'code'],
      registers,
    }),
    inFlight: new Gauge({
      name: 'controller_runtime_webhook_requests_in_flight',
      help: 'Admission requests being answered now.',
      labelNames: ['webhook'],
      registers,
    }),
    panics: new Counter({
      name: 'controller_runtime_webhook_panics_total',
      help: 'Unexpected errors thrown by hooks.',
      registers,
    }),
    certificateReads: new Counter({
      name: 'certwatcher_read_certificate_total',
      help: 'Attempts to load a new certificate.',
      registers,
    }),
    certificateErrors: new Counter({
      name: 'certwatcher_read_certificate_errors_total',
      help: 'Attempts to load a new certificate that failed.',
      registers,
    }),
  };
  for (const webhook of paths) {
    metrics.requests.inc({ webhook, code: 200 }, 0);
    metrics.inFlight.set({ webhook }, 0);
    metrics.latency.zero({ webhook });
  }
  return metrics;
}
