import { TerminalError, type KubeObject } from '@stocktake/core';
import {
  clustersToAsk,
  listed,
  nameOfCluster,
  namespaceOfCluster,
  place,
  UNPLACED,
  type Application,
  type Cluster,
  type Decision,
  type Present,
} from '@stocktake/placement';
import type { CachedSubscription } from '../sources/subscriptions.ts';
import { readDeliveries } from './deliveries.ts';
import { readFleet, type FleetSetting } from './fleet.ts';
import { readMemory } from './memory.ts';
import type { Predictors } from './predictors.ts';

export interface DecideSetting extends FleetSetting {
  predictors: Predictors;
  inventory?: KubeObject;
}

export function presentOf(subscription: CachedSubscription, inventory?: KubeObject): Present {
  const { placement = UNPLACED, whole, ourStatus } = subscription;
  const isOurs = ourStatus !== undefined;
  // What we remember says nothing of a placement that another scheduler has made since.
  const memory = isOurs || placement.clusters.length === 0 ? readMemory(inventory) : undefined;
  return { ...placement, whole, isOurs, memory };
}

/** Gathers what the hub and the predictors know, and decides. It writes nothing. */
export async function decide(
  subscription: CachedSubscription,
  application: Application,
  setting: DecideSetting,
): Promise<{ decision: Decision; clusters: Cluster[] }> {
  const { context, namespaces, predictors } = setting;
  const { faults } = application.policy;
  if (faults.length > 0) throw new TerminalError('InvalidSpec', faults.join(' '));
  const now = context.now.getTime();
  const present = presentOf(subscription, setting.inventory);
  const fleet = await readFleet(subscription, setting);
  const known = fleet.map(({ cluster }) => cluster);
  const asked = new Set(clustersToAsk(application, known, present, now));
  const needsDeliveries = present.clusters.length > 0 && (asked.size > 0 || present.memory?.move);
  const [predictions, deliveries] = await Promise.all([
    predictors.ask(
      context.client,
      fleet.filter(({ cluster }) => asked.has(cluster)),
      application.workloads,
    ),
    needsDeliveries
      ? readDeliveries(
          context.client,
          subscription.metadata.uid ?? '',
          application.feeds,
          namespaces.length > 0 ? present.clusters.map(namespaceOfCluster) : undefined,
        )
      : undefined,
  ]);
  const clusters = known.map((cluster) => ({
    ...cluster,
    predicted: predictions.get(cluster.key),
    delivery: deliveries?.get(namespaceOfCluster(cluster.key)),
  }));
  const decision = place(application, clusters, present, now);
  const silent = [...predictions].flatMap(([key, answer]) => (answer ? [] : [nameOfCluster(key)]));
  if (silent.length > 0) {
    const message = `The predictor of ${listed(silent)} gave no answer, so the room there is taken from status.allocatable, which leaves out what already runs; check status.predictorAddress of the ManagedCluster.`;
    decision.warnings.push({ reason: 'PredictorUnavailable', message });
  }
  return { decision, clusters };
}
