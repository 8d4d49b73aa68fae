import { Counter, Gauge, Histogram, type Registry } from 'prom-client';

interface Definition {
  type: 'counter' | 'gauge' | 'histogram';
  name: string;
  help: string;
  labels?: readonly string[];
  buckets?: readonly number[];
}

/** Records an author's own metrics, each of which joins the registry when it is first used. */
export function metricRecorder(registry: Registry) {
  return (
    { type, name, help, labels: labelNames = [], buckets }: Definition,
    value: number,
    labels: Record<string, string> = {},
  ): void => {
    const options = {
      name,
      help,
      labelNames,
      registers: [registry],
      ...(buckets && { buckets: [...buckets] }),
    };
    const metric =
      registry.getSingleMetric(name) ??
      new { counter: Counter, gauge: Gauge, histogram: Histogram }[type](options);
    if (metric instanceof Counter) metric.inc(labels, value);
    else if (metric instanceof Gauge) metric.set(labels, value);
    else metric.observe(labels, value);
  };
}
