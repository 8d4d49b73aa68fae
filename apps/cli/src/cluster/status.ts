import { once } from 'node:events';
import { messageOf, withDeadline } from '@stocktake/core';
import { KubeApi } from '@stocktake/kube';
import { loadControllers } from '../controllers.ts';
import { formatTable, printable } from '../table.ts';
import { UsageError } from '../usage-error.ts';
import { openRedis } from './connections.ts';
import type { ClusterOptions } from './options.ts';
import { findPrivateRedis } from './private-redis.ts';
import { gatherStatus, type StatusReport } from './status-report.ts';

const CONNECT_DEADLINE_MS = 5000;

function duration(ms: number): string {
  const seconds = Math.max(0, Math.round(ms / 1000));
  return seconds < 120 ? `${seconds}s` : `${Math.round(seconds / 60)}m`;
}

function describeQueues({ controllers }: StatusReport): string {
  const rows = controllers.flatMap(({ name, isReady, queues }) =>
    queues.map((queue, at) => [
      ...(at === 0 ? [name, isReady ? 'ready' : 'not ready'] : ['', '']),
      queue.name,
      ...[queue.live + queue.backlog, queue.active, queue.delayed].map(String),
      queue.oldestAt === undefined ? '-' : duration(Date.now() - queue.oldestAt),
    ]),
  );
  return formatTable([
    ['CONTROLLER', 'CACHE', 'QUEUE', 'WAITING', 'ACTIVE', 'DELAYED', 'OLDEST'],
    ...rows,
  ]);
}

function describeFailures({ controllers }: StatusReport): string {
  const rows = controllers.flatMap(({ name, failures, failing }) => [
    ...failures.map(({ key, count, retryAt, error }) => [
      name,
      key,
      String(count),
      retryAt === undefined ? 'on change' : `in ${duration(retryAt - Date.now())}`,
      error,
    ]),
    ...(failing > failures.length ? [[name, `and ${failing - failures.length} more`]] : []),
  ]);
  return rows.length > 0
    ? formatTable([['CONTROLLER', 'FAILING KEY', 'FAILURES', 'NEXT RETRY', 'LAST ERROR'], ...rows])
    : 'No key is failing.';
}

function describe(report: StatusReport): string {
  const { leader, members, warnings } = report;
  const processes = members.map(({ identity, roles, concurrency }) => [
    identity,
    roles.join(','),
    roles.includes('worker') ? String(concurrency) : '-',
  ]);
  return [
    leader
      ? printable(
          `Leader: ${leader.identity}, renewed ${duration(Date.now() - leader.renewedAt)} ago`,
        )
      : 'Leader: none',
    formatTable([['PROCESS', 'ROLES', 'CONCURRENCY'], ...processes]),
    describeQueues(report),
    describeFailures(report),
    ...warnings.map((warning) => printable(`Warning: ${warning}`)),
  ].join('\n\n');
}

export async function status(options: ClusterOptions & { output: string }): Promise<void> {
  const [api, controllers] = await Promise.all([
    KubeApi.connect(options),
    loadControllers(options),
  ]);
  const { instance, redisUrl = findPrivateRedis({ server: api.transport.server, instance }) } =
    options;
  if (!redisUrl)
    throw new UsageError(
      `status needs --redis-url: no "stocktake run" of the instance ${instance} is running here for this cluster`,
    );
  const redis = openRedis(redisUrl, options).on('error', () => undefined);
  try {
    await withDeadline(once(redis, 'ready'), CONNECT_DEADLINE_MS).catch((cause: unknown) => {
      throw new Error(`--redis-url: cannot reach Redis: ${messageOf(cause)}`, { cause });
    });
    const report = await gatherStatus(
      api,
      redis,
      options,
      controllers.map(({ name }) => name),
    );
    console.log(
      options.output === 'json' ? JSON.stringify(report, undefined, 2) : describe(report),
    );
  } finally {
    redis.disconnect();
    await api.transport.close();
  }
}
