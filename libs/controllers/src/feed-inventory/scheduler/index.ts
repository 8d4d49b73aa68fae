import { formatKey, type KubeObject } from '@stocktake/core';
import type { EventReport, ReconcileResult } from '@stocktake/declarations';
import {
  listed,
  nameOfCluster,
  namespaceOfCluster,
  type Cluster,
  type Decision,
  type Policy,
} from '@stocktake/placement';
import type { Subscription } from '@stocktake/types';
import { applicationOf, assessDecision, type Assessment } from '../assess.ts';
import { eventsFor } from '../events.ts';
import type { FeedOutcome } from '../feed-reader.ts';
import { buildInventory } from '../inventory.ts';
import { localizationsFor } from '../localizations.ts';
import type { CachedSubscription } from '../sources/subscriptions.ts';
import { bind, bindingOf, hasBinding } from './binding.ts';
import { decide, presentOf, type DecideSetting } from './decide.ts';
import { memoryAnnotations } from './memory.ts';

/** A Subscription that names our scheduler, as the API server has it now. */
export interface Request {
  live: Subscription;
  subscription: CachedSubscription;
  policy: Policy;
  outcomes: FeedOutcome[];
}

const namespaceOf = ({ metadata }: KubeObject) => metadata.namespace ?? '';

function scheduledEvents({ placement, reasons, memory }: Decision): EventReport[] {
  if (placement.clusters.length === 0 || memory.move) return [];
  const message = [`Bound to ${listed(placement.clusters.map(nameOfCluster))}.`, ...reasons].join(
    ' ',
  );
  return [{ reason: 'Scheduled', message }];
}

/**
 * A cluster's shares outlast its Base, or the deployer could hand it the whole count on its way out.
 * One whose ManagedCluster is gone may have no namespace left to write in.
 */
async function sharesToKeep(
  { subscription, outcomes }: Request,
  { decision, clusters }: { decision: Decision; clusters: Cluster[] },
  { context, sources }: DecideSetting,
): Promise<{ shares: KubeObject[]; areUsable: boolean }> {
  const [existing, bases] = await Promise.all([
    context.children(sources.localizations),
    context.find(sources.bases, 'subscription', subscription.metadata.uid ?? ''),
  ]);
  if (decision.isUnchanged) return { shares: existing, areUsable: false };
  const alive = new Set(clusters.map(({ key }) => namespaceOfCluster(key)));
  const served = new Set(
    decision.placement.clusters.map(namespaceOfCluster).filter((name) => alive.has(name)),
  );
  const inUse = new Set([
    ...(subscription.placement?.clusters ?? []).map(namespaceOfCluster),
    ...bases.map(namespaceOf),
  ]);
  const wanted = localizationsFor(subscription, decision, outcomes).filter((one) =>
    served.has(namespaceOf(one)),
  );
  const lingering = existing.filter(
    (one) => !served.has(namespaceOf(one)) && inUse.has(namespaceOf(one)),
  );
  // Clusternet passes over one that is being deleted. Its removal brings another run.
  const dying = new Set(
    existing.flatMap(({ metadata }) => (metadata.deletionTimestamp ? [formatKey(metadata)] : [])),
  );
  return {
    shares: [...wanted, ...lingering],
    areUsable: !wanted.some(({ metadata }) => dying.has(formatKey(metadata))),
  };
}

/** Places one Subscription: its inventory and shares are written first, and only then its binding. */
export async function schedule(
  request: Request,
  setting: DecideSetting,
): Promise<{ result: ReconcileResult; assessment: Assessment }> {
  const { live, subscription, policy, outcomes } = request;
  const { context, inventory } = setting;
  const hasHome = presentOf(subscription, setting.inventory).memory?.home !== undefined;
  const application = applicationOf(subscription, outcomes, policy, hasHome);
  const decided = await decide(subscription, application, setting);
  const { decision } = decided;
  const nodesByKey = new Map(decided.clusters.map(({ key, nodes }) => [key, nodes]));
  const nodes = decision.placement.clusters.map((key) => nodesByKey.get(key));
  const assessment = assessDecision(subscription, decision, nodes);
  const { shares, areUsable } = await sharesToKeep(request, decided, setting);
  const binding = bindingOf(subscription, application.feeds, decision);
  const isBound = hasBinding(subscription, binding);
  const annotations = memoryAnnotations(decision.memory, inventory);
  const result = {
    children: [buildInventory(subscription, outcomes, inventory, annotations), ...shares],
    afterChildren: areUsable && !isBound ? () => bind(context.client, live, binding) : undefined,
    events: [
      ...assessment.warnings,
      // The write brings another run, which says what is then true.
      ...(isBound ? scheduledEvents(decision) : []),
      ...eventsFor(subscription, assessment.shares),
    ],
    requeueAfterMs: decision.recheckAt && decision.recheckAt - Date.now(),
  };
  return { result, assessment };
}
