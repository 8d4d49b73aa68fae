import { formatKey, messageOf, unlessNotFound, type KubeObject } from '@stocktake/core';
import { Lease, listAll, type KubeApi } from '@stocktake/kube';
import { summarizeCache } from '@stocktake/cache';
import { listMembers, Queues, type Member, type Place } from '@stocktake/pipeline';
import { mastersOf, type RedisClient } from '@stocktake/queue';
import { FeedInventory } from '@stocktake/types';
import { leaseOf } from './connections.ts';
import type { ClusterOptions } from './options.ts';

const MAX_FAILURES = 50;
const RECENT_MS = 10 * 60_000;

async function inspectController(place: Place, name: string) {
  const { store, runs, status, notices, events } = new Queues(place, name);
  const queues = await Promise.all(
    [runs, status, notices, events].map(async (queue) => ({
      name: queue.name,
      ...(await queue.inspect()),
    })),
  );
  return {
    name,
    ...(await summarizeCache(store, MAX_FAILURES)),
    timers: queues[0]?.delayed ?? 0,
    queues,
  };
}

/** A user without INFO cannot tell, and gets no warning. */
async function evictionWarnings(redis: RedisClient): Promise<string[]> {
  const infos = await Promise.all(
    mastersOf(redis).map((master) => master.info('memory').catch(() => '')),
  );
  const policies = new Set(
    infos.map((info) => /^maxmemory_policy:(\S+)/m.exec(info)?.[1] ?? 'noeviction'),
  );
  policies.delete('noeviction');
  return [...policies].map(
    (policy) =>
      `Redis may evict keys (maxmemory-policy is ${policy}), which loses work: set it to noeviction.`,
  );
}

/** Clusternet wrote it lately, or wrote over what we had applied. */
function isWrittenByClusternet({ metadata: { managedFields = [] } }: KubeObject): boolean {
  const lastBy = (prefix: string) =>
    Math.max(
      ...managedFields
        .filter(({ manager }) => manager?.startsWith(prefix))
        .map(({ time }) => Date.parse(time ?? '')),
    );
  const [theirs, ours] = [lastBy('clusternet'), lastBy('stocktake')];
  return Number.isFinite(ours) ? theirs >= ours : theirs > Date.now() - RECENT_MS;
}

async function rivalWarnings(api: KubeApi, namespaces: (string | undefined)[]): Promise<string[]> {
  const lists = await Promise.all(
    namespaces.map((namespace) => unlessNotFound(listAll(api, FeedInventory, { namespace }))),
  );
  const [first, ...more] = lists.flatMap((list) => list ?? []).filter(isWrittenByClusternet);
  if (!first) return [];
  const which = formatKey(first.metadata) + (more.length > 0 ? ` and ${more.length} more` : '');
  return [
    `Clusternet's built-in controller is also writing inventories (${which}): set --feature-gates=FeedInventory=false on clusternet-controller-manager.`,
  ];
}

function leaderOf(lease: Lease | undefined) {
  const { holderIdentity, renewTime } = lease?.spec ?? {};
  return holderIdentity
    ? { identity: holderIdentity, renewedAt: Date.parse(renewTime ?? '') }
    : undefined;
}

function missingRoles(members: Member[]): string[] {
  const missing = ['watcher', 'worker', 'status-writer'].filter(
    (role) => !members.some(({ roles }) => roles.includes(role)),
  );
  return missing.map(
    (role) => `No ${role} is running: start one, or check --instance and --redis-url.`,
  );
}

/** All that Redis alone can tell. */
export async function gatherQueues(
  redis: RedisClient,
  { instance }: ClusterOptions,
  known: string[],
) {
  const place = { redis, instance };
  const members = (await listMembers(place)).toSorted((a, b) =>
    a.roles.join().localeCompare(b.roles.join()),
  );
  const running = members.flatMap(({ controllers }) => controllers);
  const names = [...new Set(running.length > 0 ? running : known)].sort();
  const controllers = await Promise.all(names.map((name) => inspectController(place, name)));
  const warnings = [
    ...missingRoles(members),
    ...(await evictionWarnings(redis)),
    ...controllers.flatMap(({ name, full }) => (full ? [`${name}: ${full}.`] : [])),
  ];
  return { members, controllers, warnings };
}

export async function gatherStatus(
  api: KubeApi,
  redis: RedisClient,
  options: ClusterOptions,
  known: string[],
) {
  const { members, controllers, warnings } = await gatherQueues(redis, options, known);
  const unlessRefused = <T>(what: string, request: Promise<T>) =>
    request.catch(
      (error: unknown) => void warnings.push(`Cannot read ${what}: ${messageOf(error)}`),
    );

  const lease = await unlessRefused('the Lease', api.get(Lease, leaseOf(options, api)));
  if (controllers.some(({ name }) => name === 'feed-inventory')) {
    const rivals = await unlessRefused(
      'inventories',
      rivalWarnings(api, options.namespace ?? [undefined]),
    );
    warnings.push(...(rivals ?? []));
  }
  return { leader: leaderOf(lease), members, controllers, warnings };
}

export type QueueReport = Awaited<ReturnType<typeof gatherQueues>>;
export type StatusReport = Awaited<ReturnType<typeof gatherStatus>>;
