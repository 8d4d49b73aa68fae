import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { runCli, sharedPath } from '../../../../tools/control-plane/index.ts';

const whole = (replicas?) => ({ divided: false, ...(replicas !== undefined && { replicas }) });
const divided = (replicas) => ({ divided: true, replicas, cautions: [] });
const cautioned = (pattern) => ({ cautions: [expect.stringMatching(pattern)] });
const follows = (field, ...values) => ({
  followed: expect.arrayContaining([
    expect.objectContaining({ field: expect.stringContaining(field), values }),
  ]),
});
const needs = (requests, nodeSelector?) => ({
  needs: { resources: { requests }, ...(nodeSelector && { nodeSelector }) },
});
const explains = (...lines) => ({ explained: expect.stringMatching(lines.join('[^]*')) });
const BARE = { divided: false, requests: undefined };

/** By file, what each feed gives in two clusters of equal weight. Model-labelled, from each operator's source. */
const ANSWERS = {
  'unsafe-split/alertmanager-gossip': [whole(3)],
  'unsafe-split/annotated-floor-beats-share': [
    follows('minReplicas', 2, 2),
    follows('minExecutors', 3, 3),
    follows('minAvailable', 2, 2),
  ],
  'unsafe-split/autoscaler-in-same-subscription': [
    divided(6),
    cautioned('6 to 12'),
    divided(6),
    cautioned('6 to 12'),
  ],
  'unsafe-split/cloneset-partition': [{ ...divided(10), ...follows('partition', 4, 4) }],
  'unsafe-split/hpa-owns-count': [divided(2), cautioned('6 to 20')],
  'unsafe-split/infer-etcd-quorum': [whole(3)],
  'unsafe-split/infer-mariadb-galera': [whole(3)],
  'unsafe-split/infer-otel-count-overridden': [whole(), whole(4)],
  'unsafe-split/infer-shards-prometheusagent': [whole(1)],
  'unsafe-split/infer-solrcloud': [whole(3)],
  'unsafe-split/job-zero-share': [whole(1), whole(1)],
  'unsafe-split/lws-percent-max-unavailable': [whole(4)],
  'unsafe-split/ray-divide-below-min': [follows('minReplicas', 2, 2)],
  'unsafe-split/statefulset-ordinals': [{ replicas: 3, ...cautioned('volumeClaimTemplates') }],
  'unsafe-split/uniteddeployment-subsets': [whole(6), whole(6)],
  'wrong-number/appwrapper-inferred-podsets': [whole(2), { ...whole(2), ...needs({ cpu: '1' }) }],
  'wrong-number/appwrapper-pytorch': [{ ...whole(4), ...needs({ cpu: '1', memory: '1Gi' }) }],
  'wrong-number/dra-claim': [BARE, cautioned('resourceClaims')],
  'wrong-number/flink-no-cpu': [
    { ...needs({ cpu: '4' }), ...explains('jobManager', 'one replica requests: cpu=1,') },
  ],
  'wrong-number/flink-standalone-overrides': [whole(6)],
  'wrong-number/knative-queue-proxy-annotations': [needs({ cpu: '1100m', memory: '1Gi' })],
  'wrong-number/kserve-v1alpha2-refused': [BARE],
  'wrong-number/kserve-webhook-defaults': [needs({ cpu: '1', memory: '2Gi' })],
  'wrong-number/prometheus-container-patch': [
    needs({ cpu: '2005m', memory: '4116Mi' }),
    needs({ cpu: '10m', memory: '1074Mi' }),
  ],
  'wrong-number/prometheus-thanos-sidecar': [needs({ cpu: '1510m', memory: '3122Mi' })],
  'wrong-number/ray-injected-containers': [
    explains('head', 'requests: cpu=3,memory=1Gi'),
    explains('head', 'requests: cpu=1500m,memory=200Mi'),
  ],
  'wrong-number/ray-suspended-group': [
    { ...whole(0), ...explains('all replicas request: cpu=1$') },
  ],
  'wrong-number/runtimeclass': [
    BARE,
    { ...divided(4), ...needs({ cpu: '750m', memory: '416Mi' }, { sandbox: 'true' }) },
  ],
  'wrong-number/scaledjob-min-over-max': [whole(3)],
  'wrong-number/spark-conf-count': [whole(20)],
  'wrong-number/spark-conf-node-selector': [needs({}, { pool: 'batch' })],
  'wrong-number/spark-conf-sizes': [{ ...whole(10), ...needs({ cpu: '4', memory: '11Gi' }) }],
  'wrong-number/spark-template-placement': [needs({}, { zone: 'a', pool: 'gpu' })],
  'wrong-number/trainjob-job-name': [BARE, needs({ cpu: '4', memory: '16Gi' }, { pool: 'gpu' })],
  'wrong-number/trainjob-runtime-patches': [needs({ cpu: '2' }, { pool: 'gpu' }), BARE],
  'wrong-number/workflow-defaults-and-inline': [
    needs({ cpu: '2' }, { pool: 'batch' }),
    needs({ cpu: '2' }),
  ],
  'wrong-source/infer-empty-resources-beats-pod-template': [
    { ...divided(2), ...needs({ cpu: '1' }) },
  ],
  'wrong-source/infer-one-component-for-all': [BARE],
  'wrong-source/infer-placement-above-resources': [
    { ...divided(3), ...needs({}, { pool: 'metal' }) },
  ],
  'wrong-source/infer-refuses-label-selector': [
    divided(2),
    { ...BARE, ...cautioned('nodeSelector') },
  ],
};

test('every case has an answer', () => {
  const files = readdirSync(sharedPath('cases'), { recursive: true }).filter((file) =>
    file.endsWith('.yaml'),
  );
  expect(files.map((file) => file.replace('.yaml', '')).sort()).toEqual(
    Object.keys(ANSWERS).sort(),
  );
});

test.each(Object.entries(ANSWERS))('%s', async (name, answers) => {
  const run = async (...args) =>
    (await runCli([...args, '-f', sharedPath('cases', `${name}.yaml`)], { reject: true })).stdout;
  const [{ feeds }] = JSON.parse(await run('inventory', '--weights=1,1', '-o', 'json'));
  const entries = JSON.parse(await run('inventory', '-o', 'json')).items[0].spec.feeds;
  const explanations = (await run('explain')).split('\n\n');
  const results = feeds.map((feed, at) => ({
    ...feed,
    needs: entries[at].replicaRequirements,
    requests: entries[at].replicaRequirements.resources.requests,
    explained: explanations[at],
  }));
  expect(results).toMatchObject(answers);
});
