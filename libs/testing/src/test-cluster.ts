import { sleep } from '@stocktake/core';
import type { ClusterClient } from '@stocktake/declarations';
import { connect } from '@stocktake/kube/connect';
import type { OperatorOptions } from './operator.ts';
import { startOtherCluster, type OtherCluster } from './other-cluster.ts';

export type { OtherCluster };

export interface TestClusterOptions extends OperatorOptions {
  /** Files or folders with other people's CRDs. The module's own are generated. */
  crds?: string[];
  /**
   * Run kube-controller-manager, which collects garbage and empties deleted namespaces. A list adds
   * controllers, such as `job-controller`. There is no kubelet, so no pod ever runs.
   */
  controllerManager?: boolean | string[];
}

export interface TestCluster {
  /** An administrator's client. */
  client: ClusterClient;
  /** The path of an administrator's kubeconfig. */
  kubeconfig: string;
  /** Makes the namespace, or one with a random name, and returns the name. */
  createNamespace(name?: string, labels?: Record<string, string>): Promise<string>;
  /** Starts another real API server, for `context.cluster`. It stops with this one. */
  addCluster(options?: { crds?: string[] }): Promise<OtherCluster>;
  /** Waits until the operator has been idle for a second. */
  settle(): Promise<void>;
  /** Restarts the operator, which reconciles every object, and returns what that wrote. It should be nothing. */
  writesAtRest(): Promise<string[]>;
  /** Kills every worker with no time to finish, and starts new ones. */
  crashWorkers(): Promise<void>;
  /** The operator's requests that were refused for lack of a right, such as `get secrets default/token`. */
  forbidden(): Promise<string[]>;
  /** The sum of a metric over the roles, and over the series that have these labels. */
  metric(name: string, labels?: Record<string, string>): Promise<number>;
  /** Every line that the roles have logged. */
  logs(): Record<string, unknown>[];
  stop(): Promise<void>;
}

const SETTLE_ROUNDS = 60;

type Defer = (stop: () => unknown) => void;

async function start(
  options: TestClusterOptions,
  defer: Defer,
): Promise<Omit<TestCluster, 'stop'>> {
  // Loaded here so that a test with no cluster starts quickly.
  const harness = await import('@stocktake/control-plane');
  const { accountsOf, crdsOf, INSTANCE, Operator } = await import('./operator.ts');
  const { auditArguments, readRequests } = await import('./audit.ts');

  const [crds, accounts] = await Promise.all([crdsOf(options), accountsOf(options)]);
  const audit = harness.temporaryFolder('audit');
  defer(() => harness.removeFolder(audit));
  const redis = await harness.startRedis();
  defer(() => redis.stop());
  const cluster = await harness.startCluster({
    crds: [...crds, ...(options.crds ?? [])],
    apiServerArgs: await auditArguments(audit, INSTANCE),
  });
  defer(() => cluster.stop());
  for (const name of new Set([
    INSTANCE,
    ...accounts.flatMap(({ metadata }) => metadata.namespace ?? []),
  ]))
    await cluster.createNamespace(name);
  for (const object of accounts) await cluster.apply(object);

  const operator = new Operator(cluster, redis, options);
  defer(() => Promise.all(operator.running.map((role) => role.stop('SIGKILL'))));
  await operator.start();
  const { controllerManager } = options;
  if (controllerManager)
    await cluster.startControllerManager(controllerManager === true ? [] : controllerManager);
  const connection = await connect({ kubeconfig: cluster.kubeconfig, fieldManager: 'test' });
  defer(() => connection.close());

  const metric = async (name: string, labels?: Record<string, string>) =>
    harness.sumOf(
      (await Promise.all(operator.running.map((role) => role.metrics()))).flat(),
      name,
      labels,
    );
  const requests = async (kind: 'isWrite' | 'isForbidden') =>
    (await readRequests(audit)).filter((request) => request[kind]).map(({ text }) => text);
  const settle = async () => {
    let before = '';
    for (let round = 0; round < SETTLE_ROUNDS; round++, await sleep(1000)) {
      const now = `${await metric('controller_runtime_reconcile_total')} ${(await requests('isWrite')).length}`;
      if (
        now === before &&
        (await metric('controller_runtime_active_workers')) + (await metric('workqueue_depth')) ===
          0
      )
        return;
      before = now;
    }
    throw new Error(
      `the operator is still busy after ${SETTLE_ROUNDS} s. Its last writes: ${(await requests('isWrite')).slice(-5).join(', ')}`,
    );
  };
  await settle();
  return {
    client: connection.client,
    kubeconfig: cluster.kubeconfig,
    createNamespace: (name, labels) => cluster.createNamespace(name, labels),
    addCluster: (other) => startOtherCluster(other?.crds, defer),
    settle,
    async writesAtRest() {
      await settle();
      const earlier = (await requests('isWrite')).length;
      await operator.restart();
      await settle();
      return (await requests('isWrite')).slice(earlier);
    },
    crashWorkers: () => operator.crashWorkers(),
    forbidden: () => requests('isForbidden'),
    metric,
    logs: () => operator.processes.flatMap(({ logs }) => logs),
  };
}

/**
 * Starts etcd, kube-apiserver and Redis on loopback, installs your CRDs, and runs your operator
 * under its generated RBAC. The programs come from `KUBEBUILDER_ASSETS`, or are built once with Go.
 */
export async function startTestCluster(options: TestClusterOptions): Promise<TestCluster> {
  const stops: (() => unknown)[] = [];
  const stop = async () => {
    while (stops.length > 0) await stops.pop()?.();
  };
  try {
    return { ...(await start(options, (one) => stops.push(one))), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
