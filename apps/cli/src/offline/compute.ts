import {
  feedInventoryController,
  needsInventory,
  type FeedOutcome,
  type CachedSubscription,
} from '@stocktake/controllers';
import type { KubeObject } from '@stocktake/core';
import { readObjects, type FileObject } from '@stocktake/files';
import { WorkloadError } from '@stocktake/parsers';
import {
  describeFeed,
  nameOf,
  readSubscribers,
  recordAt,
  SCHEDULER_NAME,
} from '@stocktake/placement';
import { describeObject, MemoryCache, planReconcile, projectorFor } from '@stocktake/planner';
import { loadModules } from '../modules.ts';
import { printable } from '../table.ts';
import { checkInputs } from './checks.ts';
import { Hub } from './hub.ts';
import { isChart, readLocalCharts } from './local-charts.ts';
import type { OfflineOptions } from './options.ts';

export interface Computed {
  subscription: CachedSubscription;
  inventory: KubeObject;
  outcomes: FeedOutcome[];
  /** Of each subscriber. */
  weights: number[];
}

const MAX_REPORTED = 20;

/** Each chart is followed by the objects that it renders. */
export function withParts(outcomes: FeedOutcome[]): FeedOutcome[] {
  return outcomes.flatMap((outcome) => [outcome, ...(outcome.parts ?? [])]);
}

/** Points at the line at fault: in the workload if it is there, and else in the Subscription. */
function locate(
  { feed, manifest = '', problem }: FeedOutcome,
  index: number,
  hub: Hub,
  subscription?: FileObject,
): string[] {
  if (!problem) return [];
  const { fault } = problem;
  const chart = feed.kind === 'HelmChart' && hub.origins.get(describeFeed(feed));
  if (chart) return [`${chart.input.file}: ${nameOf({ feed })}: ${problem.message}`];
  const origin = hub.origins.get(fault?.object ? describeFeed(fault.object) : manifest);
  if (origin) {
    const message = fault
      ? new WorkloadError({ ...fault, path: [], object: undefined }).message
      : problem.message;
    return [origin.input.errorAt([...origin.path, ...(fault?.path ?? [])], message).message];
  }
  const cause = problem.message.startsWith('no Manifest')
    ? 'it is not in the input; add its file, or correct the feed'
    : problem.message;
  const message = `${describeFeed(feed)}: ${cause}`;
  return [
    subscription?.errorAt(
      ['spec', 'feeds', index, ...(problem.field ? [problem.field] : [])],
      message,
    ).message ?? message,
  ];
}

/** A Subscription in a file has no uid yet, and an owner reference is invalid without one. */
function withoutUnknownOwner(inventory: KubeObject): KubeObject {
  const { ownerReferences, ...metadata } = inventory.metadata;
  return ownerReferences?.[0]?.uid ? inventory : { ...inventory, metadata };
}

/** Runs the FeedInventory controller on files. Bad input is thrown, all of it at once. */
export async function computeInventories(options: OfflineOptions): Promise<Computed[]> {
  const { reservedNamespace, divideInferred, renderCharts, helm } = options;
  const [files, { parsers }] = await Promise.all([
    readObjects(options.filename.filter((path) => !isChart(path))),
    loadModules(options.module),
  ]);
  const charts = await readLocalCharts(options, files);
  const inputs = [...files, ...charts.inputs];
  const localCharts = charts.byName.size > 0 ? charts.byName : undefined;
  if (inputs.length === 0)
    throw new Error(`-f ${options.filename.join(' ')}: it holds no objects; check what wrote it`);
  checkInputs(inputs);
  const hub = new Hub(inputs, { ...(localCharts && { scheduler: SCHEDULER_NAME }), ...options });
  const { objects } = hub;
  const stored = new Map(
    [...inputs.map(({ object }) => object), ...objects].map((object) => [
      describeObject(object),
      object,
    ]),
  );
  let outcomes: FeedOutcome[] = [];
  const controller = feedInventoryController({
    reservedNamespace,
    parsers,
    divideInferred,
    renderCharts,
    helm,
    localCharts,
    isInteractive: true,
    readOffline: ({ kind }, metadata) =>
      Promise.resolve(stored.get(describeObject({ apiVersion: '', kind, metadata })) as never),
    onRead: (_subscription, read) => (outcomes = read),
  });
  const cache = new MemoryCache(controller, objects);

  const computed: Computed[] = [];
  const problems: string[] = [];
  for (const { subscription, input } of hub.subscriptions) {
    const kept = projectorFor(controller, controller.for)(subscription);
    if (!kept || !needsInventory(kept.object as CachedSubscription)) {
      console.error(
        printable(
          `${describeObject(subscription)} needs no inventory: its schedulingStrategy is not Dividing`,
        ),
      );
      continue;
    }
    const [inventory] = (await planReconcile(controller, kept.object, { cache })).children;
    if (inventory)
      computed.push({
        subscription: kept.object as CachedSubscription,
        inventory: withoutUnknownOwner(inventory),
        outcomes,
        weights: readSubscribers(recordAt(subscription, 'spec')).map(({ weight }) => weight),
      });
    else problems.push(...outcomes.flatMap((outcome, index) => locate(outcome, index, hub, input)));
  }
  if (problems.length === 0) return computed;
  const more = problems.length > MAX_REPORTED ? [`and ${problems.length - MAX_REPORTED} more`] : [];
  throw new Error([...problems.slice(0, MAX_REPORTED), ...more].map(printable).join('\n'));
}
