import type { KubeObject } from '@stocktake/core';
import {
  fromModel,
  type Client,
  type ClusterAccess,
  type ClusterClient,
  type Model,
  type RecordMetric,
} from '@stocktake/declarations';
import { silentLog } from '@stocktake/planner';
import { memoryClient, needsCluster } from './memory-client.ts';

export interface Surroundings extends Partial<Omit<ClusterAccess, 'client'>> {
  /** The rest of the cluster. The cache and `context.client` both read it. */
  objects?: KubeObject[];
  /** In place of the client over `objects`. */
  client?: Client;
}

/** The same, with client-node's models among the objects. */
export type Given<Input> = Omit<Input, 'objects' | 'old'> & {
  objects?: (KubeObject | Model)[];
} & ('old' extends keyof Input ? { old?: KubeObject | Model } : unknown);

export interface Traces {
  /** The objects as `context.client` left them. */
  objects: KubeObject[];
  /** Each call of `context.record`. */
  metrics: { name: string; value: number; labels?: Record<string, string> }[];
}

/** What a context offers when there is no cluster, and the traces that its use leaves. */
export function toolsFor(
  { objects = [], client, discover, kubeConfig }: Given<Surroundings>,
  namespace?: string,
) {
  const traces: Traces = { objects: structuredClone(fromModel(objects)), metrics: [] };
  const record: RecordMetric = ({ name }, value, labels) =>
    void traces.metrics.push({ name, value, labels });
  return {
    traces,
    tools: {
      client: (client as ClusterClient | undefined) ?? memoryClient(traces.objects, namespace),
      discover: discover ?? (() => needsCluster('discover')),
      kubeConfig: kubeConfig ?? (() => needsCluster('kubeConfig')),
      record,
      log: silentLog,
    },
  };
}
