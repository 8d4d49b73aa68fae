import {
  assessPlacement,
  assessPresent,
  feedInventoryController,
  needsInventory,
  type Assessment,
  type FeedOutcome,
  type MirroredSubscription,
} from '@stocktake/controllers';
import { formatKey } from '@stocktake/core';
import { createClient, KubeApi } from '@stocktake/kube';
import { describeObject, fieldManagerOf, planRun, type Plan } from '@stocktake/planner';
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

/** The run stopped at a fault, so the placement is as it was. */
function assessUnread(
  subscription: MirroredSubscription,
  outcomes: FeedOutcome[],
  { error }: Plan,
): Assessment {
  const feeds = outcomes.map((outcome) =>
    outcome.problem
      ? { ...outcome, cautions: [outcome.problem.message, ...outcome.cautions] }
      : outcome,
  );
  const assessment = assessPlacement(subscription, feeds);
  if (!subscription.policy) return assessment;
  // The other cautions are about Clusternet's scheduler.
  const shares = assessment.shares.map((one) => ({ ...one, cautions: one.outcome.cautions }));
  return {
    ...assessment,
    shares,
    warnings: error ? [{ reason: error.reason, message: error.message }] : [],
  };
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
  let outcomes: FeedOutcome[];
  let assessment: Assessment | undefined;
  const controller = feedInventoryController({
    ...options,
    parsers: (await loadModules(options.module)).parsers,
    onRead: (_subscription, read) => (outcomes = read),
    onAssessed: (made) => (assessment = made),
  });
  // --namespace picks Subscriptions here. The clusters have namespaces of their own.
  const mirror = await loadMirror(api, controller, (source) =>
    ['Base', 'Localization', 'ManagedCluster'].includes(source.resource.kind)
      ? []
      : (options.namespace ?? []),
  );
  if (typeof mirror === 'string')
    throw new Error(`${mirror}: point --kubeconfig at a Clusternet hub`);
  const reports: PlacementReport[] = [];
  // Planning writes nothing, and a predictor behind the hub is asked with a POST.
  const client = createClient(api, fieldManagerOf(controller));
  const subscriptions = (await mirror.list(controller.for)).filter(needsInventory);
  for (const subscription of choose(subscriptions, wanted)) {
    if (subscription.metadata.deletionTimestamp) continue;
    [outcomes, assessment] = [[], undefined];
    const plan = await planRun(controller, subscription, { mirror, client });
    const shown = assessPresent(
      subscription,
      assessment ?? assessUnread(subscription, outcomes, plan),
    );
    const report = reportPlacement(subscription, shown);
    if (!subscription.placement && !subscription.policy)
      report.warnings.push('Clusternet has not scheduled it yet.');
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
