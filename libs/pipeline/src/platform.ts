import type { Controller } from '@stocktake/declarations';
import type { KubeApi } from '@stocktake/kube';
import type { RedisClient } from '@stocktake/queue';
import type { Logger } from '@stocktake/runtime';
import type { Registry } from 'prom-client';

/** What the roles of one process share. */
export interface Platform {
  /** Names the installation. Two that share a Redis need different names. */
  instance: string;
  /** Names this process. */
  identity: string;
  controllers: readonly Controller[];
  api: KubeApi;
  redis: RedisClient;
  /** How long a job's lock lasts unless it is renewed. */
  lockMs?: number;
  log: Logger;
  registry: Registry;
}

/** Where an installation keeps its data. */
export type Place = Pick<Platform, 'redis' | 'instance'>;

export function redisProblem({ redis }: Platform): string | undefined {
  return redis.status === 'ready' ? undefined : 'Redis is unreachable';
}
