// A hub on the real API server. Its agents and deployer are played by hand; e2e/fleet runs the real ones.
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { afterEach, beforeAll, expect, onTestFinished } from 'vitest';
import {
  DESCRIPTION,
  eventsOf,
  feedOf,
  LOCALIZATION,
  LOOPBACK,
  MANAGED_CLUSTER,
  manifestOf,
  ROLES,
  runCli,
  subscription,
  useStage,
} from '../support/index.ts';

const CONTROLLERS = '--controllers=feed-inventory';

/** Each role runs with the rights that are generated for it, and no others. */
export function useHub({ flags = [], env = {} } = {}) {
  const stage = useStage({ roles: [], args: [CONTROLLERS, ...flags], env });
  const accounts = {};
  const made = [];
  const startRoles = () =>
    Promise.all(ROLES.map((role) => stage.start(role, { cluster: accounts[role] })));
  beforeAll(async () => {
    const { cluster } = stage;
    await cluster.createNamespace('stocktake');
    const { stdout: input } = await runCli(['generate', 'rbac', CONTROLLERS, ...flags], {
      reject: true,
    });
    await cluster.kubectl(['apply', '-f', '-'], { input });
    for (const role of ROLES) {
      const token = await cluster.serviceAccountToken('stocktake', `stocktake-${role}`);
      accounts[role] = {
        kubeconfig: await cluster.writeKubeconfig({ token, namespace: 'stocktake' }),
      };
    }
    await startRoles();
  });
  // The whole fleet counts when clusters go quiet, so each test starts with none.
  afterEach(async () => {
    for (const object of made.splice(0).reverse()) await stage.cluster.delete(object);
  });

  const namespaceOf = (name) => `${stage.namespace}-${name}`;
  const clusterOf = (name) => ({
    ...MANAGED_CLUSTER,
    metadata: { namespace: namespaceOf(name), name },
  });
  const report = (name, status) =>
    stage.cluster.patch(clusterOf(name), { status }, { subresource: 'status' });
  const ready = (name, status) =>
    report(name, {
      conditions: [{ type: 'Ready', status, lastTransitionTime: new Date() }],
      lastObservedTime: new Date(),
    });
  const statusOf = async (created) => (await stage.cluster.get(created)).status ?? {};

  return {
    stage,
    startRoles,
    namespaceOf,
    clusterOf,
    report,
    lose: (name) => ready(name, 'Unknown'),
    recover: (name) => ready(name, 'True'),
    taint: (name, ...taints) => stage.cluster.patch(clusterOf(name), { spec: { taints } }),
    store: (object) => stage.cluster.apply(manifestOf(object)),

    async join(...names) {
      for (const name of names) {
        await stage.cluster.createNamespace(namespaceOf(name));
        const { metadata, ...type } = clusterOf(name);
        const labels = { site: name, test: stage.namespace };
        made.push(
          await stage.cluster.create({
            ...type,
            metadata: { ...metadata, labels },
            spec: { clusterId: `id-${name}` },
          }),
        );
        await ready(name, 'True');
      }
    },

    /** Without weights, it is for every cluster alike. */
    async subscribe(objects, { weights, annotations, name = 'web', ...spec } = {}) {
      for (const object of objects)
        await stage.cluster.apply(object.kind === 'HelmChart' ? object : manifestOf(object));
      // Kinds are watched apart, and a placement keeps to the clusters that it first sees.
      await stage.settle();
      const draft = subscription(stage.namespace, name, objects.map(feedOf));
      const subscribers = Object.entries(weights ?? {}).map(([site, weight]) => ({
        clusterAffinity: { matchLabels: { site } },
        weight,
      }));
      draft.metadata.annotations = annotations;
      Object.assign(draft.spec, { schedulerName: 'stocktake' }, weights && { subscribers }, spec);
      const created = await stage.cluster.create(draft);
      made.push(created);
      return created;
    },

    statusOf,
    /** One workload's share by the name of each bound cluster. */
    shares: (created, workload) =>
      expect.poll(async () => {
        const { bindingClusters, replicas } = await statusOf(created);
        const counts = replicas?.[Object.values(feedOf(workload)).join('/')];
        return (
          bindingClusters &&
          Object.fromEntries(bindingClusters.map((key, at) => [key.split('/')[1], counts?.[at]]))
        );
      }),
    messages: (created, reason) =>
      expect.poll(async () =>
        (await eventsOf(stage.cluster, created, reason)).map(({ message }) => message).join('\n'),
      ),
    localizationsIn: (name) => stage.cluster.list(LOCALIZATION, { namespace: namespaceOf(name) }),

    /** What the deployer and the agent leave once a cluster has this many pods ready. */
    async deliver(created, name, workload, { replicas, ready: readyReplicas }) {
      const raw = [btoa(JSON.stringify({ ...workload, spec: { ...workload.spec, replicas } }))];
      const labels = { 'apps.clusternet.io/subs.uid': created.metadata.uid };
      const metadata = {
        namespace: namespaceOf(name),
        name: `${created.metadata.name}-generic`,
        labels,
      };
      const description = await stage.cluster.apply({ ...DESCRIPTION, metadata, spec: { raw } });
      const manifestStatuses = [
        { ...feedOf(workload), observedStatus: { replicas, readyReplicas } },
      ];
      await stage.cluster.patch(
        description,
        { status: { phase: 'Success', manifestStatuses } },
        { subresource: 'status' },
      );
    },

    /** Gives a cluster a predictor on loopback, and returns what it is asked. */
    async predictWith(name, answer) {
      const questions = [];
      const server = createServer(async (request, response) => {
        const { method, url, headers } = request;
        questions.push({
          method,
          url,
          clusterId: headers['cluster-id'],
          body: JSON.parse(await text(request)),
        });
        answer(response);
      });
      await new Promise((resolve) => server.listen(0, LOOPBACK, resolve));
      onTestFinished(() => void server.close().closeAllConnections());
      const predictorAddress = `http://${LOOPBACK}:${server.address().port}`;
      await report(name, { predictorEnabled: true, predictorDirectAccess: true, predictorAddress });
      return questions;
    },
  };
}
