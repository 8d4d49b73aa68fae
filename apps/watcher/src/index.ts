import { formatKey, messageOf, type ObjectKey } from '@stocktake/core';
import { LeaderElection, type Term } from '@stocktake/kube';
import { Pipeline, redisProblem, type Platform } from '@stocktake/pipeline';
import { throttledWarning, type Role } from '@stocktake/runtime';
import { ControllerWatch } from './controller-watch.ts';
import { watcherMetrics } from './metrics.ts';
import { listenOutside } from './outside-events.ts';
import { watchOtherClusters } from './remote-watches.ts';

export interface WatcherOptions extends Platform {
  /** Empty for all. */
  namespaces: readonly string[];
  lease: ObjectKey;
  leaseSeconds?: number;
  codeVersion?: string;
}

/** Stands by for the Lease, and while holding it keeps every controller's cache and queue fed. */
export function startWatcher(options: WatcherOptions): Role {
  const { api, lease, identity, log } = options;
  let watches: ControllerWatch[] | undefined;
  let current: Term | undefined;
  const settings = {
    ...options,
    metrics: watcherMetrics(options.registry, lease.name, () =>
      current?.isCurrent() ? watches : undefined,
    ),
  };
  const pipelines = options.controllers.map((controller) => new Pipeline(options, controller));

  async function lead(term: Term): Promise<void> {
    log.info({ lease: formatKey(lease), identity }, 'leading');
    current = term;
    watches = pipelines.map((pipeline) => new ControllerWatch(settings, pipeline));
    for (const pipeline of pipelines) watchOtherClusters(options, pipeline, term.signal);
    await Promise.all([
      ...watches.map((watch) => watch.run(term)),
      ...pipelines.map((pipeline) => listenOutside(options, pipeline, term)),
    ]);
    watches = undefined;
    log.info({ lease: formatKey(lease) }, 'no longer leading');
  }

  const election = new LeaderElection(api, lease, identity, options.leaseSeconds);
  election.onRival = (holder) =>
    log.info(
      { lease: formatKey(lease), holder },
      'standing by: another process holds the Lease. If that is another operator, give this one its own --instance',
    );
  const stopping = new AbortController();
  const running = election.run(lead, stopping.signal);

  const leaseProblem = () =>
    election.error === undefined
      ? undefined
      : `cannot reach the Lease ${formatKey(lease)}: ${messageOf(election.error)}`;
  const warn = throttledWarning(log);
  const reporter = setInterval(
    () => leaseProblem() && warn({ error: leaseProblem() }, 'cannot take part in the election'),
    1000,
  );

  return {
    name: 'watcher',
    notReady: () =>
      redisProblem(options) ??
      leaseProblem() ??
      (election.hasStarted
        ? watches?.find((watch) => watch.problem)?.problem
        : 'reading the Lease'),
    notAlive: () => (election.isStuck ? 'the election is stuck' : undefined),
    async stop() {
      clearInterval(reporter);
      stopping.abort();
      await running;
    },
  };
}
