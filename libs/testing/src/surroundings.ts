import type { KubeObject } from '@stocktake/core';
import type { Client, ClusterClient, RecordMetric } from '@stocktake/declarations';
import { silentLog } from '@stocktake/planner';
import { memoryClient } from './memory-client.ts';

export interface Surroundings {
  /** The rest of the cluster. The cache and `context.client` both read it. */
  objects?: KubeObject[];
  /** In place of the client over `objects`. */
  client?: Client;
}

export interface Traces {
  /** The objects as `context.client` left them. */
  objects: KubeObject[];
  /** Each call of `context.record`. */
  metrics: { name: string; value: number; labels?: Record<string, string> }[];
}

/** What a context offers when there is no cluster, and the traces that its use leaves. */
export function toolsFor({ objects = [], client }: Surroundings, namespace?: string) {
  const traces: Traces = { objects: structuredClone(objects), metrics: [] };
  const record: RecordMetric = ({ name }, value, labels) =>
    void traces.metrics.push({ name, value, labels });
  return {
    traces,
    tools: {
      client: (client as ClusterClient | undefined) ?? memoryClient(traces.objects, namespace),
      record,
      log: silentLog,
    },
  };
}
