import { ApiError, isApiError, toJson, unlessAborted } from '@stocktake/core';
import { z, type ClusterClient } from '@stocktake/declarations';
import type { ReplicaRequirements } from '@stocktake/parsers';
import type { Workload } from '@stocktake/placement';
import { Socket } from '@stocktake/types';
import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import type { CachedCluster, PredictorAddress } from '../../sources/clusters.ts';
import type { Predictions } from '../hub.ts';

const ANSWER_WITHIN_MS = 2000;
const ALL_WITHIN_MS = 10_000;
const CLUSTERS_AT_ONCE = 64;
/** How long one that was too slow is left alone, so that it costs one wait and not one for each Subscription. */
const REST_MS = 15_000;
const REMEMBERED_MS = 30_000;
const MAX_ANSWER_BYTES = 65_536;
const PREDICT = ['replicas', 'predict'];
/** How Clusternet's own predictor says 0. */
const NO_NODE = /no feasible nodes/i;

const prediction = z.object({ replicas: z.object({ default: z.int().optional() }).nullable() });

interface Question {
  predictor: PredictorAddress;
  requirements: ReplicaRequirements;
  signal: AbortSignal;
}

/** A child cluster's agent wrote the address, so nothing but a plain HTTP one is followed. */
function locate({ url }: PredictorAddress): { base: URL; path: string[] } {
  const base = new URL(url);
  if (!/^https?:$/.test(base.protocol) || base.username) throw new Error('not an HTTP address');
  const steps = base.pathname.split('/').filter(Boolean).map(decodeURIComponent);
  return { base, path: [...steps, ...PREDICT] };
}

async function boundedText({ body }: Response): Promise<string> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of (body ?? []) as AsyncIterable<Uint8Array>) {
    if ((size += chunk.length) > MAX_ANSWER_BYTES) throw new Error('the answer is too long');
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

async function askDirectly({ predictor, requirements, signal }: Question): Promise<string> {
  const { base, path } = locate(predictor);
  const response = await fetch(`${base.origin}/${path.map(encodeURIComponent).join('/')}`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', 'cluster-id': predictor.clusterId },
    body: toJson(requirements),
    redirect: 'error',
    signal,
  });
  const text = await boundedText(response);
  if (!response.ok) throw new ApiError(response.status, 'Unknown', text);
  return text;
}

function askThroughHub(client: ClusterClient, { predictor, requirements, signal }: Question) {
  const { base, path } = locate(predictor);
  return client(Socket).proxy(
    { name: predictor.clusterId },
    {
      method: 'POST',
      path: [base.protocol.slice(0, -1), base.host, ...path],
      headers: { 'cluster-id': predictor.clusterId },
      body: requirements,
      signal,
    },
  );
}

async function ask(client: ClusterClient, question: Question): Promise<number> {
  try {
    const answer = question.predictor.isDirect
      ? askDirectly(question)
      : askThroughHub(client, question);
    const text = await unlessAborted(answer, question.signal);
    return Math.max(0, prediction.parse(JSON.parse(text)).replicas?.default ?? 0);
  } catch (error) {
    if (isApiError(error, 500) && NO_NODE.test(error.message)) return 0;
    throw error;
  }
}

/** A predictor to ask. An answer to the same question will do, if that was put no earlier than `notBefore`. */
export interface Asked extends Pick<CachedCluster, 'cluster' | 'predictor'> {
  notBefore: number;
}

/** Asks the clusters' predictors for their room. One instance serves every reconcile of a process. */
export class Predictors {
  readonly #resting = new LRUCache<string, true>({ max: 10_000, ttl: REST_MS });
  readonly #answers = new LRUCache<string, { askedAt: number; pods: Promise<number> }>({
    max: 50_000,
    ttl: REMEMBERED_MS,
  });

  /** A cluster that has no predictor is left out. */
  async ask(
    client: ClusterClient,
    clusters: readonly Asked[],
    workloads: readonly Workload[],
  ): Promise<Predictions> {
    const limit = pLimit(CLUSTERS_AT_ONCE);
    const deadline = Date.now() + ALL_WITHIN_MS;
    const answers = clusters.flatMap(({ cluster, predictor, notBefore }) =>
      predictor
        ? limit(async () => {
            const isInTime = Date.now() < deadline;
            return [
              cluster.key,
              isInTime
                ? await this.#askOne(client, { predictor, notBefore }, workloads)
                : undefined,
            ] as const;
          })
        : [],
    );
    return new Map(await Promise.all(answers));
  }

  async #askOne(
    client: ClusterClient,
    { predictor, notBefore }: { predictor: PredictorAddress; notBefore: number },
    workloads: readonly Workload[],
  ) {
    const name = `${predictor.clusterId} ${predictor.url}`;
    if (this.#resting.has(name)) return undefined;
    // Another worker's clock may be ahead.
    const earliest = Math.min(notBefore, Date.now());
    let signal: AbortSignal | undefined;
    const podsFor = ({ podShape, requirements }: Workload) => {
      const known = this.#answers.get(`${name} ${podShape}`);
      if (known && known.askedAt >= earliest) return known.pods;
      signal ??= AbortSignal.timeout(ANSWER_WITHIN_MS);
      const pods = ask(client, { predictor, requirements, signal });
      this.#answers.set(`${name} ${podShape}`, { askedAt: Date.now(), pods });
      return pods;
    };
    try {
      const answers = workloads.map(async (one) => [one.key, await podsFor(one)] as const);
      return Object.fromEntries(await Promise.all(answers));
    } catch {
      if (signal?.aborted) this.#resting.set(name, true);
      return undefined;
    }
  }
}
