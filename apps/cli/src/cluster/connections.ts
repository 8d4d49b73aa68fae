import type { ObjectKey } from '@stocktake/core';
import type { KubeApi } from '@stocktake/kube';
import { connectRedis, type RedisClient } from '@stocktake/queue';
import type { ClusterOptions } from './options.ts';

/** Passwords come from the environment, where `ps` does not show them. */
export function openRedis(url: string, options: ClusterOptions): RedisClient {
  return connectRedis({
    url,
    caFile: options.redisCaFile,
    password: process.env.STOCKTAKE_REDIS_PASSWORD || undefined,
    sentinelPassword: process.env.STOCKTAKE_REDIS_SENTINEL_PASSWORD || undefined,
  });
}

export function leaseOf(options: ClusterOptions, api: KubeApi): ObjectKey {
  return {
    namespace: options.leaseNamespace ?? api.transport.defaultNamespace,
    name: options.leaseName ?? options.instance,
  };
}
