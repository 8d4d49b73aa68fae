// A hub on the real API server. Its agents are pretend, and report only when a test tells them to.
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { afterEach, beforeAll, expect, onTestFinished } from 'vitest';
import {
  eventsOf,
  feedOf,
  LOCALIZATION,
  LOOPBACK,
  manifestOf,
  PLACEMENT,
  PretendAgent,
  ROLES,
  runCli,
  subscription,
  useStage,
} from '../support/index.ts';

const CONTROLLERS = '--controllers=feed-inventory';

/** Each role runs with the rights that are generated for it, and no others. */
export function useHub({ flags = [], env = {}, ...options } = {}) {
  const stage = useStage({ roles: [], args: [CONTROLLERS, ...flags], env, ...options });
  const accounts = {};
  const made = [];
  const startRoles = (more = {}) =>
    Promise.all(ROLES.map((role) => stage.start(role, { cluster: accounts[role], ...more })));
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
  const agentOf = (name) => new PretendAgent(stage.cluster, name, namespaceOf(name));
  const clusterOf = (name) => agentOf(name).cluster;
  const report = (name, status) => agentOf(name).report(status);
  const statusOf = async (created) => (await stage.cluster.get(created)).status ?? {};
  const placementOf = ({ metadata }) => stage.cluster.get({ ...PLACEMENT, metadata });

  return {
    stage,
    startRoles,
    namespaceOf,
    clusterOf,
    report,
    lose: (name) => agentOf(name).setReady('Unknown'),
    recover: (name) => agentOf(name).setReady('True'),
    taint: (name, ...taints) => stage.cluster.patch(clusterOf(name), { spec: { taints } }),
    store: (object) => stage.cluster.apply(manifestOf(object)),

    async join(...names) {
      for (const name of names) {
        await agentOf(name).join({ test: stage.namespace }, `id-${name}`);
        made.push(clusterOf(name));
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

    placementOf,
    /** Its Ready condition as `STATUS REASON`, and `Stalled` or `Reconciling` after that. It is undefined while the status is old. */
    verdict: (created) =>
      expect.poll(async () => {
        const { metadata, status } = (await placementOf(created)) ?? {};
        if (!status?.conditions || status.observedGeneration !== metadata.generation)
          return undefined;
        const [ready, ...others] = status.conditions.toSorted(
          (a, b) => (b.type === 'Ready') - (a.type === 'Ready'),
        );
        return [ready.status, ready.reason, ...others.map(({ type }) => type)].join(' ');
      }),
    cli: (...args) =>
      runCli(['placement', '-n', stage.namespace, ...args], { cluster: stage.cluster }),
    agentOf,

    /**
     * Reports that a cluster was sent a workload and has this many pods ready, and gives the Description.
     * @param beside The other objects that it was sent, or reports of them.
     */
    deliver(created, name, workload, { replicas, ready, status, beside = [] }) {
      const sent = { ...workload, spec: { ...workload.spec, replicas } };
      const running = { feed: feedOf(workload), replicas, ready, status, sent };
      const others = beside.map((one) => (one.feed ? one : { feed: feedOf(one), sent: one }));
      return agentOf(name).deliver(created.metadata.uid, [running, ...others]);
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
