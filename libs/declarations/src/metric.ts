/** A Prometheus metric of your own. It is served beside Stocktake's, by the process that records it. */
export interface Metric<Label extends string = string> {
  type: 'counter' | 'gauge' | 'histogram';
  name: string;
  help: string;
  labels?: readonly Label[];
  /** For a histogram. Default: 5 ms to 10 s. */
  buckets?: readonly number[];
}

/** Adds to a counter, sets a gauge, or gives a histogram an observation. */
export type RecordMetric = <Label extends string>(
  metric: Metric<Label>,
  value: number,
  labels?: Record<NoInfer<Label>, string>,
) => void;

export function defineMetric<const Label extends string = never>(
  metric: Metric<Label>,
): Metric<Label> {
  const bad = [metric.name, ...(metric.labels ?? [])].find((name) => !/^[A-Za-z_]\w*$/.test(name));
  if (bad === undefined) return metric;
  throw new Error(
    `metric ${JSON.stringify(metric.name)}: ${JSON.stringify(bad)}: use letters, digits and underscores`,
  );
}
