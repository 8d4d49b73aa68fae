// Child clusters that exist only as objects on a hub, for the sandbox, `npm start` and the tests.
import { isDeepStrictEqual } from 'node:util';
import type { Api, KubeObject } from './api.ts';

/** On a ManagedCluster, `"true"` takes it off the air. */
const OFFLINE = 'stocktake.dev/pretend-offline';
const SUBSCRIPTION_UID = 'apps.clusternet.io/subs.uid';
const MANAGED_CLUSTER = { apiVersion: 'clusters.clusternet.io/v1beta1', kind: 'ManagedCluster' };
const SUBSCRIPTION = { apiVersion: 'apps.clusternet.io/v1alpha1', kind: 'Subscription' };
const DESCRIPTION = { apiVersion: 'apps.clusternet.io/v1alpha1', kind: 'Description' };

interface Feed {
  apiVersion: string;
  kind: string;
  namespace?: string;
  name: string;
}

interface ManagedCluster {
  metadata: { name: string; namespace: string; annotations?: Record<string, string> };
  status?: { conditions?: { status: string }[] };
}

interface Subscription {
  metadata: { uid: string };
  spec: { feeds: Feed[] };
  status?: { bindingClusters?: string[]; replicas?: Record<string, number[] | undefined> };
}

/** What one cluster runs of one workload. */
export interface WorkloadReport {
  feed: Feed;
  replicas: number;
  ready?: number;
  /** The workload as it was sent to the cluster. */
  sent?: KubeObject;
}

/** Gives the number of a workload's replicas that are ready in a cluster. */
export type ReadyReplicas = (cluster: string, feed: Feed, replicas: number) => number;

const allAreReady: ReadyReplicas = (_cluster, _feed, replicas) => replicas;

function descriptionStatusOf(workloads: WorkloadReport[]) {
  const manifestStatuses = workloads.map(({ feed, replicas, ready }) => ({
    ...feed,
    observedStatus: { replicas, readyReplicas: ready },
  }));
  return { phase: 'Success', manifestStatuses };
}

/** Writes to the hub what Clusternet's deployer and one cluster's agent would. */
export class PretendAgent {
  /** Its ManagedCluster. */
  readonly cluster: KubeObject;

  constructor(
    private readonly hub: Api,
    private readonly name: string,
    private readonly namespace = name,
  ) {
    this.cluster = { ...MANAGED_CLUSTER, metadata: { namespace, name } };
  }

  /** Registers the cluster as ready, with the label `site: NAME` beside these. */
  async join(labels: Record<string, string> = {}, clusterId = this.name): Promise<void> {
    await this.hub.createNamespace(this.namespace);
    const metadata = { ...this.cluster.metadata, labels: { site: this.name, ...labels } };
    await this.hub.apply({ ...MANAGED_CLUSTER, metadata, spec: { clusterId } });
    await this.setReady('True');
  }

  /** Patches the ManagedCluster's status. */
  async report(status: object): Promise<void> {
    await this.hub.patch(this.cluster, { status }, { subresource: 'status' });
  }

  /** Sets the cluster's Ready condition. Clusternet makes it `Unknown` after missed heartbeats. */
  async setReady(status: 'True' | 'Unknown'): Promise<void> {
    const now = new Date();
    const conditions = [{ type: 'Ready', status, lastTransitionTime: now }];
    await this.report({ conditions, lastObservedTime: now });
  }

  /** Writes the Description of a Subscription whose objects were applied, and gives it. */
  async deliver(subscriptionUid: string, workloads: WorkloadReport[]): Promise<KubeObject> {
    const metadata = {
      namespace: this.namespace,
      name: subscriptionUid,
      labels: { [SUBSCRIPTION_UID]: subscriptionUid },
    };
    const raw = workloads.flatMap(({ sent }) =>
      sent ? Buffer.from(JSON.stringify(sent)).toString('base64') : [],
    );
    const description = await this.hub.apply({ ...DESCRIPTION, metadata, spec: { raw } });
    const status = descriptionStatusOf(workloads);
    return this.hub.patch(description, { status }, { subresource: 'status' });
  }

  /** Keeps a Description for each Subscription that is bound to the cluster, and no other. */
  async followBindings(subscriptions: Subscription[], readyOf: ReadyReplicas): Promise<void> {
    const bound = new Map<string, WorkloadReport[]>();
    for (const subscription of subscriptions) {
      const workloads = this.#sharesIn(subscription, readyOf);
      if (workloads) bound.set(subscription.metadata.uid, workloads);
    }
    const present = await this.hub.list(DESCRIPTION, { namespace: this.namespace });
    for (const description of present) {
      if (!bound.has(description.metadata.name ?? '')) await this.hub.delete(description);
    }
    for (const [uid, workloads] of bound) {
      const reported = present.find(({ metadata }) => metadata.name === uid)?.status;
      if (!isDeepStrictEqual(reported, descriptionStatusOf(workloads)))
        await this.deliver(uid, workloads);
    }
  }

  /** This cluster's share of each divided feed, or undefined if it is not bound. */
  #sharesIn({ spec, status }: Subscription, readyOf: ReadyReplicas): WorkloadReport[] | undefined {
    const at = status?.bindingClusters?.indexOf(`${this.namespace}/${this.name}`) ?? -1;
    if (at < 0) return undefined;
    return spec.feeds.flatMap((feed) => {
      const key = [feed.apiVersion, feed.kind, feed.namespace, feed.name].filter(Boolean).join('/');
      const replicas = status?.replicas?.[key]?.[at];
      if (replicas === undefined) return [];
      return { feed, replicas, ready: readyOf(this.name, feed, replicas) };
    });
  }
}

/** Plays one turn of every cluster's agent: a heartbeat, and a report on what it is bound to. */
export async function playAgents(hub: Api, readyOf = allAreReady): Promise<void> {
  const subscriptions = await hub.list<Subscription>(SUBSCRIPTION);
  for (const { metadata, status } of await hub.list<ManagedCluster>(MANAGED_CLUSTER)) {
    const agent = new PretendAgent(hub, metadata.name, metadata.namespace);
    const isOnline = metadata.annotations?.[OFFLINE] !== 'true';
    const ready = isOnline ? 'True' : 'Unknown';
    if (status?.conditions?.[0]?.status !== ready) await agent.setReady(ready);
    if (isOnline) await agent.followBindings(subscriptions, readyOf);
  }
}
