import { addsCounter, convergenceObserver, metricsIn, queueLabels } from '@stocktake/pipeline';
import type { Gauge, Registry } from 'prom-client';
import type { Outcome } from './outcome.ts';

interface Working {
  name: string;
  concurrency: number;
  consumer: { places: { runningTimes(): number[] } };
}

export function collectWorkerGauges(registry: Registry, workers: readonly Working[]): void {
  const metrics = metricsIn(registry);
  const gauge = (
    name: string,
    help: string,
    read: (milliseconds: number[], worker: Working) => number,
  ) => {
    const isQueue = name.startsWith('workqueue');
    metrics.gauge(
      name,
      help,
      isQueue ? ['name', 'controller'] : ['controller'],
      (collected: Gauge) => {
        for (const worker of workers) {
          collected.set(
            isQueue ? queueLabels(worker.name) : { controller: worker.name },
            read(worker.consumer.places.runningTimes(), worker),
          );
        }
      },
    );
  };
  gauge(
    'controller_runtime_max_concurrent_reconciles',
    'Reconciles that may run at once.',
    (_times, { concurrency }) => concurrency,
  );
  gauge('controller_runtime_active_workers', 'Reconciles running now.', (times) => times.length);
  gauge(
    'workqueue_unfinished_work_seconds',
    'Time spent on the reconciles running now.',
    (times) => times.reduce((a, b) => a + b, 0) / 1000,
  );
  gauge(
    'workqueue_longest_running_processor_seconds',
    'Age of the oldest reconcile running now.',
    (times) => Math.max(0, ...times) / 1000,
  );
}

export function reconcileMetrics(registry: Registry, controller: string) {
  const metrics = metricsIn(registry);
  const counter = (name: string, help: string, labels: Record<string, string>) => {
    const child = metrics.counter(name, help, Object.keys(labels)).labels(labels);
    child.inc(0);
    return child;
  };
  const seconds = (name: string, help: string, labels: Record<string, string>) =>
    metrics.seconds(name, help, Object.keys(labels)).labels(labels);
  const total = (result: string) =>
    counter('controller_runtime_reconcile_total', 'Reconciles, by result.', { controller, result });
  const queue = queueLabels(controller);

  const results = {
    success: total('success'),
    error: total('error'),
    requeue: total('requeue'),
    requeueAfter: total('requeue_after'),
  };
  const errors = counter('controller_runtime_reconcile_errors_total', 'Reconciles that failed.', {
    controller,
  });
  const terminal = counter(
    'controller_runtime_terminal_reconcile_errors_total',
    'Reconciles that failed for good.',
    { controller },
  );
  const retries = counter('workqueue_retries_total', 'Retries scheduled.', queue);
  const runTime = seconds('controller_runtime_reconcile_time_seconds', 'Time of a reconcile.', {
    controller,
  });
  const workTime = seconds('workqueue_work_duration_seconds', 'Time spent on a key.', queue);
  const adds = addsCounter(registry).labels(queue);

  return {
    timeouts: counter('controller_runtime_reconcile_timeouts_total', 'Reconciles that timed out.', {
      controller,
    }),
    waited: seconds('workqueue_queue_duration_seconds', 'Time a key waited for a worker.', queue),
    converged: convergenceObserver(registry, controller),
    ended({ result, requeueAfterMs }: Outcome, took: number): void {
      runTime.observe(took);
      workTime.observe(took);
      if (result === 'success')
        return results[requeueAfterMs === undefined ? 'success' : 'requeueAfter'].inc();
      for (const counted of result === 'terminal' ? [terminal] : [retries, adds]) counted.inc();
      for (const counted of result === 'conflict' ? [results.requeue] : [results.error, errors])
        counted.inc();
    },
  };
}
