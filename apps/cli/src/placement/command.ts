import {
  feedInventoryController,
  type FeedOutcome,
  type MirroredSubscription,
} from '@stocktake/controllers';
import { formatKey } from '@stocktake/core';
import { KubeApi } from '@stocktake/kube';
import { describeObject, planRun, type Plan } from '@stocktake/planner';
import { loadMirror } from '../cluster/load-mirror.ts';
import type { ClusterOptions } from '../cluster/options.ts';
import { loadModules } from '../modules.ts';
import { formatPlacement } from './format.ts';
import { reportPlacement, type PlacementReport } from './report.ts';

/** The report shows what should be, so it must say where the hub is not there yet. */
function unwritten({ applies, deletes }: Plan): string[] {
  return [
    ...applies.map(
      ({ wanted, live }) => `${describeObject(wanted)} is ${live ? 'out of date' : 'missing'}`,
    ),
    ...deletes.map(({ live }) => `${describeObject(live)} is no longer wanted`),
  ].map((fact) => `${fact} on the hub; if that lasts, see "stocktake status".`);
}

function choose(all: MirroredSubscription[], wanted: string | undefined): MirroredSubscription[] {
  if (wanted === undefined) return all;
  const chosen = all.filter(({ metadata }) =>
    [metadata.name, formatKey(metadata)].includes(wanted),
  );
  if (chosen.length > 0) return chosen;
  throw new Error(
    `there is no Dividing Subscription ${JSON.stringify(wanted)}: write NAME or NAMESPACE/NAME, or leave it out to see all`,
  );
}

async function gather(
  api: KubeApi,
  wanted: string | undefined,
  options: ClusterOptions,
): Promise<PlacementReport[]> {
  let outcomes: FeedOutcome[] = [];
  const controller = feedInventoryController({
    ...options,
    parsers: (await loadModules(options.module)).parsers,
    onRead: (_subscription, read) => (outcomes = read),
  });
  // --namespace picks Subscriptions here. Their Bases are in the clusters' namespaces.
  const mirror = await loadMirror(api, controller, (source) =>
    ['Base', 'Localization'].includes(source.resource.kind) ? [] : (options.namespace ?? []),
  );
  if (typeof mirror === 'string')
    throw new Error(`${mirror}: point --kubeconfig at a Clusternet hub`);
  const reports: PlacementReport[] = [];
  for (const subscription of choose(await mirror.list(controller.for), wanted)) {
    if (subscription.metadata.deletionTimestamp) continue;
    const plan = await planRun(controller, subscription, { mirror });
    const report = reportPlacement(subscription, outcomes);
    if (!subscription.placement) report.warnings.push('Clusternet has not scheduled it yet.');
    reports.push({ ...report, warnings: [...report.warnings, ...unwritten(plan)] });
  }
  return reports;
}

export async function placement(
  wanted: string | undefined,
  options: ClusterOptions & { output: string },
): Promise<void> {
  const api = await KubeApi.connect(options);
  const reports = await gather(api, wanted, options).finally(() => api.transport.close());
  if (options.output === 'json') console.log(JSON.stringify(reports, undefined, 2));
  else
    console.log(reports.map(formatPlacement).join('\n\n') || 'There is no Dividing Subscription.');
}
