// A hub with many clusters and applications, for the scheduler's benchmarks. No deployer runs on it.
import { startCluster, type Cluster, type KubeObject } from '../control-plane/index.ts';
import {
  deployment,
  feedOf,
  inParallel,
  MANAGED_CLUSTER,
  manifestOf,
  RESERVED,
  SUBSCRIPTION,
  subscription,
} from '../workload/index.ts';
import { NAMESPACE, templatesOf } from './hub.ts';
import { serveOnLoopback } from './loopback-server.ts';

const FIRST_NODES = 100;

interface Bound extends KubeObject {
  status?: { bindingClusters?: string[]; replicas?: Record<string, number[] | null> };
}

export interface FleetShape {
  applications: number;
  clusters: number;
  /** Of each application. */
  replicas: number;
  isDynamic?: boolean;
  schedulerName: string;
}

const siteAt = (at: number) => `site-${at}`;
const clusterOf = (name: string) => ({ ...MANAGED_CLUSTER, metadata: { namespace: name, name } });

const sizeOf = (nodes: number) => ({
  allocatable: { cpu: String(16 * nodes), memory: `${64 * nodes}Gi` },
  nodeStatistics: { readyNodes: nodes },
});

const readiness = (status: string) => ({
  conditions: [
    { type: 'Ready', status, reason: 'Reported', message: '', lastTransitionTime: new Date() },
  ],
  lastObservedTime: new Date(),
  readyz: status === 'True',
  livez: status === 'True',
});

export class Fleet {
  /** By application: the clusters that it is bound to. */
  readonly bindings = new Map<string, string[]>();
  predictorCalls = 0;
  #predictor?: Awaited<ReturnType<typeof serveOnLoopback>>;
  readonly #watching = new AbortController();

  private constructor(
    readonly cluster: Cluster,
    readonly shape: FleetShape,
  ) {}

  static async start(shape: FleetShape): Promise<Fleet> {
    const cluster = await startCluster({
      crds: ['stocktake', 'clusternet'],
      controllerManager: false,
    });
    const fleet = new Fleet(cluster, shape);
    await Promise.all([NAMESPACE, RESERVED].map((name) => cluster.createNamespace(name)));
    if (shape.isDynamic)
      fleet.#predictor = await serveOnLoopback((request, response) => {
        fleet.predictorCalls++;
        request.resume();
        response.end('{"replicas":{"default":1000}}');
      });
    await inParallel(shape.clusters, (at) => fleet.join(siteAt(at)));
    await inParallel(shape.applications, (at) => fleet.#subscribe(`app-${at}`));
    await cluster.watch<Bound>(
      SUBSCRIPTION,
      fleet.#watching.signal,
      (type, { metadata, status }) => {
        const clusters = status?.bindingClusters ?? [];
        if (type !== 'DELETED' && clusters.length > 0)
          fleet.bindings.set(metadata.name ?? '', clusters);
      },
    );
    return fleet;
  }

  async join(name: string): Promise<void> {
    await this.cluster.createNamespace(name);
    await this.cluster.create({ ...clusterOf(name), spec: { clusterId: crypto.randomUUID() } });
    const predictor = this.#predictor && {
      predictorEnabled: true,
      predictorDirectAccess: true,
      predictorAddress: this.#predictor.url,
    };
    await this.#report(name, { ...readiness('True'), ...sizeOf(FIRST_NODES), ...predictor });
  }

  addNodeToEach(): Promise<void> {
    return inParallel(
      this.shape.clusters,
      (at) => this.#report(siteAt(at), sizeOf(FIRST_NODES + 1)),
      1,
    );
  }

  /** Marks a cluster as Clusternet does: first its condition, and then a taint. */
  async lose(name: string): Promise<void> {
    await this.#report(name, readiness('Unknown'));
    const taint = {
      key: 'clusters.clusternet.io/unschedulable',
      effect: 'NoSchedule',
      timeAdded: new Date(),
    };
    await this.cluster.patch(clusterOf(name), { spec: { taints: [taint] } });
  }

  async stop(): Promise<void> {
    this.#watching.abort();
    this.#predictor?.close();
    await this.cluster.stop();
  }

  #report(name: string, status: object): Promise<unknown> {
    return this.cluster.patch(clusterOf(name), { status }, { subresource: 'status' });
  }

  async #subscribe(name: string): Promise<void> {
    const { isDynamic, schedulerName, replicas } = this.shape;
    const templates = [deployment(NAMESPACE, name, replicas), ...templatesOf(name).slice(1)];
    const { metadata, spec, ...type } = subscription(NAMESPACE, name, templates.map(feedOf));
    const dynamic = isDynamic && {
      dividingScheduling: { type: 'Dynamic', dynamicDividing: { strategy: 'Spread' } },
    };
    const created = await this.cluster.create({
      ...type,
      metadata: { ...metadata, annotations: { 'stocktake.dev/failover-after': '1s' } },
      spec: { ...(spec as object), ...dynamic, schedulerName },
    });
    // Clusternet's controller ties a Manifest to its Subscription by this label alone.
    const labels = { [String(created.metadata.uid)]: 'Subscription' };
    await this.cluster.patch(created, { metadata: { labels } });
    for (const template of templates) await this.cluster.create(manifestOf(template, labels));
  }
}
