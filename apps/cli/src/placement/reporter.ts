import {
  assessPlacement,
  assessPresent,
  deliveriesOf,
  feedInventoryController,
  managedClusters,
  needsInventory,
  type Assessment,
  type FeedOutcome,
  type CachedSubscription,
} from '@stocktake/controllers';
import { formatKey, matchesSelector, messageOf, sleep } from '@stocktake/core';
import type { ClusterClient, Controller } from '@stocktake/declarations';
import { createClient, type KubeApi } from '@stocktake/kube';
import type { Parser } from '@stocktake/parsers';
import { feedKey, namespaceOfCluster, observe, type Cluster } from '@stocktake/placement';
import { describeObject, fieldManagerOf, planReconcile, type Plan } from '@stocktake/planner';
import type { ClusterOptions } from '../cluster/options.ts';
import { HubView } from './hub-view.ts';
import { reportPlacement, withObservation, type LiveReport } from './report.ts';

/** Waits run out, and room comes and goes, with no change on the hub. */
const REPLAN_MS = 30_000;
const LOOK_MS = 250;

interface Planned {
  subscription: CachedSubscription;
  assessment: Assessment;
  warnings: string[];
  /** A fault stopped the run, so what is wanted is not known. */
  isUnread: boolean;
}

/** The report shows what should be, so it must say where the hub is not there yet. */
function unwritten({ applies, deletes }: Plan): string[] {
  return [
    ...applies.map(
      ({ wanted, live }) => `${describeObject(wanted)} is ${live ? 'out of date' : 'missing'}`,
    ),
    ...deletes.map(({ live }) => `${describeObject(live)} is no longer wanted`),
  ].map((fact) => `${fact} on the hub; if that lasts, see "stocktake status".`);
}

const NOT_RENDERED = 'The hub has its charts divided; add --render-charts to see their workloads.';

/** The status names objects that are no feeds, and this command was not asked to render. */
function isRenderedElsewhere(
  { policy, feeds, placement, whole = [] }: CachedSubscription,
  outcomes: FeedOutcome[],
): boolean {
  const isUnread = ({ feed, parts, problem }: FeedOutcome) =>
    feed.kind === 'HelmChart' && !parts && !problem;
  const keys = new Set(feeds.map(feedKey));
  const placed = [...whole, ...Object.keys(placement?.replicas ?? {})];
  return Boolean(policy) && outcomes.some(isUnread) && placed.some((key) => !keys.has(key));
}

/** The run stopped at a fault, so the placement is as it was. */
function assessUnread(
  subscription: CachedSubscription,
  outcomes: FeedOutcome[],
  { error }: Pick<Plan, 'error'>,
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

/** Reports on a hub's Subscriptions by planning each as a worker would. It writes nothing. */
export class Reporter {
  readonly hub: HubView;
  readonly #controller: Controller<CachedSubscription>;
  readonly #client: ClusterClient;
  #outcomes: FeedOutcome[] = [];
  #assessment?: Assessment;
  #isWatching = false;
  #plans?: { version: number; madeAt: number; all: Planned[] };

  /** @param wanted `NAME` or `NAMESPACE/NAME`. Default: all. */
  constructor(
    api: KubeApi,
    options: ClusterOptions & { parsers: Parser[] },
    private readonly wanted?: string,
  ) {
    this.#controller = feedInventoryController({
      ...options,
      isInteractive: true,
      onRead: (_subscription, outcomes) => (this.#outcomes = outcomes),
      onAssessed: (assessment) => (this.#assessment = assessment),
    });
    this.hub = new HubView(api, this.#controller, options.namespace);
    // Not a dry run: a predictor behind the hub is asked with a POST.
    this.#client = createClient(api, fieldManagerOf(this.#controller));
  }

  /** Call it again only when the last call has ended. */
  async reports(): Promise<LiveReport[]> {
    const { cache, plansVersion: version } = this.hub;
    if (this.#plans?.version !== version || Date.now() - this.#plans.madeAt > REPLAN_MS) {
      const all: Planned[] = [];
      for (const subscription of await cache.list(this.#controller.for))
        if (this.#isWanted(subscription))
          all.push(
            await this.#plan(subscription).catch((error: unknown) =>
              this.#unplanned(subscription, error),
            ),
          );
      this.#plans = { version, madeAt: Date.now(), all };
    }
    const lost = (await cache.list(managedClusters))
      .map(({ cluster }) => cluster)
      .filter((one) => one.lost);
    return this.#plans.all.map((planned) => this.#report(planned, lost));
  }

  #isWanted(subscription: CachedSubscription): boolean {
    const { metadata } = subscription;
    const isNamed = [undefined, metadata.name, formatKey(metadata)].includes(this.wanted);
    return isNamed && needsInventory(subscription) && !metadata.deletionTimestamp;
  }

  async #plan(subscription: CachedSubscription): Promise<Planned> {
    [this.#outcomes, this.#assessment] = [[], undefined];
    const setting = { cache: this.hub.cache, client: this.#client };
    const plan = await planReconcile(this.#controller, subscription, setting);
    const assessed = this.#assessment ?? assessUnread(subscription, this.#outcomes, plan);
    if (isRenderedElsewhere(subscription, this.#outcomes)) {
      // What was just planned is not what the workers plan.
      const assessment = assessUnread(subscription, this.#outcomes, plan);
      return { subscription, assessment, warnings: [NOT_RENDERED], isUnread: true };
    }
    const isUnscheduled = !subscription.placement && !subscription.policy;
    return {
      subscription,
      assessment: assessPresent(subscription, assessed),
      warnings: [
        ...(isUnscheduled ? ['Clusternet has not scheduled it yet.'] : []),
        ...unwritten(plan),
      ],
      isUnread: assessed !== this.#assessment,
    };
  }

  /** A watch outlives a fault of the hub, or of one Subscription. */
  #unplanned(subscription: CachedSubscription, error: unknown): Planned {
    if (!this.#isWatching) throw error;
    const assessment = assessUnread(subscription, this.#outcomes, {});
    return {
      subscription,
      assessment,
      warnings: [`It cannot be read: ${messageOf(error)}`],
      isUnread: true,
    };
  }

  #report(
    { subscription, assessment, warnings, isUnread }: Planned,
    allLost: Cluster[],
  ): LiveReport {
    const { placement, shares } = assessment;
    const report = reportPlacement(subscription, assessment);
    const lost = allLost
      .filter(
        ({ key, labels }) =>
          placement.clusters.includes(key) ||
          subscription.selectors.some((selector) => matchesSelector(selector, labels)),
      )
      .map(({ key }) => key);
    const deliveries = deliveriesOf(
      this.hub.descriptionsOf(subscription.metadata.uid),
      shares.map(({ outcome }) => outcome),
    );
    const sightings = placement.clusters.map((cluster) => ({
      cluster,
      isLost: lost.includes(cluster),
      delivery: deliveries.get(namespaceOfCluster(cluster)),
    }));
    const isUnbound = sightings.length === 0 && assessment.warnings.length + warnings.length > 0;
    const observation = observe(
      shares,
      sightings,
      isUnbound || report.feeds.some(({ missing }) => missing > 0),
    );
    // What runs may be well, and yet not be what is wanted.
    const isBehind =
      isUnread ||
      warnings.length > 0 ||
      assessment.warnings.some(({ reason }) => reason === 'NotYetPlaced');
    const state = isBehind && observation.state === 'ready' ? 'unknown' : observation.state;
    return withObservation(
      { ...report, warnings: [...report.warnings, ...warnings] },
      { ...observation, state },
      lost,
    );
  }

  /** Gives the reports now, and again after each change of the hub, until `signal` is aborted. */
  async *watch(signal: AbortSignal): AsyncGenerator<LiveReport[]> {
    this.#isWatching = true;
    await this.hub.follow(signal);
    let [version, madeAt] = [-1, 0];
    while (!signal.aborted) {
      const startedAt = Date.now();
      if (version !== this.hub.version || startedAt - madeAt > REPLAN_MS) {
        [version, madeAt] = [this.hub.version, startedAt];
        yield await this.reports();
      }
      // A large hub is looked at less often, so that this is idle most of the time.
      await sleep(Math.max(LOOK_MS, 2 * (Date.now() - startedAt)), signal);
    }
  }
}
