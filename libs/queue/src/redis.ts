import { readFileSync } from 'node:fs';
import { backoff, jitter, messageOf } from '@stocktake/core';
import { Cluster, Redis, type RedisOptions } from 'ioredis';
import { parseRedisUrl } from './redis-url.ts';
import { NamingConnector, NamingSentinelConnector } from './server-name.ts';

export type RedisClient = Redis | Cluster;

export interface RedisSettings {
  /** A Redis URL, or the path of a Unix socket. */
  url: string;
  password?: string;
  sentinelPassword?: string;
  caFile?: string;
}

const retryDelay = (attempt: number) => jitter(backoff(attempt, 50, 2000));

const resilience: Omit<RedisOptions, 'replyMapping'> = {
  // Commands wait for Redis to come back, as BullMQ requires.
  maxRetriesPerRequest: null,
  retryStrategy: retryDelay,
  // The check sends INFO, which `-@dangerous` forbids. What a loading server refuses is retried anyway.
  enableReadyCheck: false,
  // Longer than any blocking command, so that only a dead connection trips it.
  socketTimeout: 15_000,
  keepAlive: 5000,
  // A demoted master: reconnect to the new one and send the command again.
  reconnectOnError: (error) => (error.message.includes('READONLY') ? 2 : false),
};

function readCa(file: string | undefined): Buffer | undefined {
  try {
    return file ? readFileSync(file) : undefined;
  } catch (cause) {
    throw new Error(`--redis-ca-file: ${messageOf(cause)}`, { cause });
  }
}

export function connectRedis(settings: RedisSettings): RedisClient {
  // Every queue listens to it. BullMQ adds to the limit, so 0 would not stay unlimited.
  return createClient(settings).setMaxListeners(10_000);
}

function createClient(settings: RedisSettings): RedisClient {
  if (settings.url.startsWith('/')) return new Redis({ ...resilience, path: settings.url });
  const { topology, endpoints, masterName, db, username, ...address } = parseRedisUrl(settings.url);
  const tls = address.tls ? { ca: readCa(settings.caFile) } : undefined;
  const Connector = topology === 'sentinel' ? NamingSentinelConnector : NamingConnector;
  const password = address.password ?? settings.password;
  const options = { ...resilience, username, password, ...(tls && { tls, Connector }) };
  switch (topology) {
    case 'single':
      return new Redis({ ...options, ...endpoints[0], db });
    case 'cluster':
      return new Cluster(endpoints, {
        redisOptions: options,
        clusterRetryStrategy: retryDelay,
        // A certificate names the host, so it must not be replaced by its address.
        ...(tls && { dnsLookup: (host, done) => done(null, host) }),
      });
    case 'sentinel':
      return new Redis({
        ...options,
        db,
        name: masterName,
        sentinels: endpoints,
        sentinelPassword: settings.sentinelPassword,
        sentinelRetryStrategy: retryDelay,
        sentinelTLS: tls,
        enableTLSForSentinelMode: tls !== undefined,
        failoverDetector: true,
      });
  }
}

/** The servers that hold data. */
export function mastersOf(redis: RedisClient): Redis[] {
  return redis instanceof Cluster ? redis.nodes('master') : [redis];
}

/** Whether Redis refused a command because it has reached `maxmemory`. */
export function isOutOfMemory(error: unknown): boolean {
  return /\bOOM command not allowed/.test(messageOf(error));
}
