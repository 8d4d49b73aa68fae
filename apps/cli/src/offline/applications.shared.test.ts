import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { runCli, sharedPath } from '../../../../tools/control-plane/index.ts';

const run = async (file, ...args) =>
  (await runCli([...args, '-f', sharedPath('applications', file)], { reject: true })).stdout;
const preview = async (file, ...args) =>
  JSON.parse(await run(file, 'inventory', '--weights=1,2', '-o', 'json', ...args))[0];
const cautionsOf = ({ feeds }) =>
  feeds.flatMap(({ kind, name, cautions }) => cautions.map((text) => `${kind} ${name}: ${text}`));

const CLUSTER_COUNTS = { one: [1], both: [2], either: [1, 2] };
const charts = readFileSync(sharedPath('applications', 'expected.tsv'), 'utf8')
  .trim()
  .split('\n')
  .slice(1)
  .map((line) => line.split('\t').slice(0, 3));

test.each(charts)(
  'our scheduler binds %s to %s, with a pod of every workload',
  async (file, expected) => {
    const { clusters, feeds } = await preview(file, '--scheduler=stocktake');
    expect(CLUSTER_COUNTS[expected]).toContain(clusters.length);
    const divided = feeds.filter((feed) => feed.divided);
    expect(divided).not.toEqual([]);
    for (const { replicas, shares } of divided) {
      expect(Math.min(...shares)).toBeGreaterThan(0);
      expect(shares.reduce((a, b) => a + b)).toBe(Math.max(replicas, clusters.length));
    }
  },
);

/** What breaks in each chart under Clusternet's scheduler. Model-labelled, from the manifests. */
const HARMS = {
  'podinfo.ha.yaml': [/podinfo-redis: .*Service podinfo-redis .* from Deployment demo\/podinfo/],
  'wordpress.ha.yaml': [
    /wordpress-mariadb: .*every call to it from Deployment demo\/wordpress/,
    /persistentVolumeClaim wordpress/,
  ],
  'ingress-nginx.default.yaml': [/ValidatingWebhookConfiguration ingress-nginx-admission/],
  'ingress-nginx.ha.yaml': [/ValidatingWebhookConfiguration ingress-nginx-admission/],
  'keda.default.yaml': [
    /APIService v1beta1.external.metrics.k8s.io/,
    /keda-operator: .*no such controller/,
  ],
  'keda.ha.yaml': [/APIService v1beta1.external.metrics.k8s.io/],
  'argo-cd.ha.yaml': [/redis-ha-server: .*quorum are split/],
  'prometheus.default.yaml': [/prometheus-server: .*no such controller/],
  'prometheus.ha.yaml': [
    /alertmanager: .*quorum are split/,
    /kube-state-metrics: .*no share in cluster-1/,
  ],
  'redis.default.yaml': [/redis-master: .*from StatefulSet demo\/redis-replicas/],
  'redis.ha.yaml': [/redis-node: .*quorum are split/],
  'postgresql.ha.yaml': [/postgresql-primary: .*from StatefulSet demo\/postgresql-read/],
  'nats.ha.yaml': [/nats: .*headless Service nats-headless/],
};

describe("under Clusternet's scheduler", () => {
  test.each(charts)(
    '%s gets a caution for each harm, and none about a set of 1',
    async (file, _clusters, today) => {
      const report = await preview(file, '--share');
      const cautions = cautionsOf(report).join('\n');
      expect(file in HARMS).toBe(today === 'broken');
      for (const harm of HARMS[file] ?? []) expect(cautions).toMatch(harm);
      const single = report.feeds.filter(({ replicas }) => replicas === 1);
      expect(cautionsOf({ feeds: single }).join()).not.toMatch(/are split|different data/);
      expect(cautions).not.toContain('"false"');
    },
  );

  const SMALL = {
    'absent-count-with-hpa': /a cluster with no share runs nothing/,
    'controller-absent-from-cluster': /no share in cluster-1, .*no such controller/,
    'database-of-one': /Service db .* from Deployment demo\/site/,
    'flagger-zero-share': /Flagger, and not the count/,
    'keda-shared-queue': /each answers the whole of it/,
    'max-unavailable-covers-share': /maxUnavailable/,
    'peers-without-volumes': /bus-peers.*quorum are split/,
    'required-anti-affinity': /at most one of these pods on each node/,
    'singleton-behind-service': /Service cart .* from Deployment demo\/shop/,
    'vpa-share-of-one': /a share of 1 is never resized/,
    'webhook-without-pods': /cluster-1.*ValidatingWebhookConfiguration gate/,
    'workloadref-scaledown': /set spec.replicas to 0/,
  };

  test('every small case has an answer', () => {
    const files = readdirSync(sharedPath('applications', 'small'));
    expect(files.map((file) => file.replace('.yaml', '')).sort()).toEqual(Object.keys(SMALL));
  });

  test.each(Object.entries(SMALL))(
    '%s is told alike by the preview, inventory and explain',
    async (name, answer) => {
      const file = `small/${name}.yaml`;
      const [table, plain, explained, { feeds }] = [
        await run(file, 'inventory', '--weights=1,2'),
        await run(file, 'inventory'),
        await run(file, 'explain'),
        await preview(file),
      ];
      expect(table).toMatch(answer);
      expect(explained).toMatch(answer);
      for (const caution of feeds.flatMap(({ cautions }) => cautions))
        for (const output of [plain, explained]) expect(output).toContain(caution);
      expect(explained.match(/^ {2}divided:/gm)).toHaveLength(
        feeds.filter(({ divided }) => divided).length,
      );
    },
  );
});
