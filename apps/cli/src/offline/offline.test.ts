import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import {
  parseObjects,
  removeFolder,
  runCli,
  temporaryFolder,
} from '../../../../tools/control-plane/index.ts';

const folder = temporaryFolder('offline');
afterAll(() => removeFolder(folder));

const WEB = `apiVersion: apps/v1
kind: Deployment
metadata: { name: web }
spec:
  replicas: 3
  template:
    spec:
      containers:
        - name: app
          resources:
            requests: { cpu: 500m }
            limits:
              memory: 1Gi
`;
const WIDGET =
  'apiVersion: example.org/v1\nkind: Widget\nmetadata: { name: w }\nspec: { size: 4, resources: { requests: { cpu: 2 } } }\n';
const CRD = `apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata: { name: widgets.example.org }
spec:
  group: example.org
  names: { kind: Widget }
  versions: [{ name: v1, subresources: { scale: { specReplicasPath: .spec.size } } }]
`;
const subscriptionTo = (name) => `apiVersion: apps.clusternet.io/v1alpha1
kind: Subscription
metadata: { name: shop }
spec:
  schedulingStrategy: Dividing
  feeds:
    - { apiVersion: apps/v1, kind: Deployment, namespace: shop, name: ${name} }
`;

function onFile(contents, ...args) {
  writeFileSync(join(folder, 'input.yaml'), contents);
  return runCli([...args, '-f', 'input.yaml'], { cwd: folder });
}

async function feedsOf(contents, ...args) {
  const { stdout, stderr } = await onFile(contents, 'inventory', '-o', 'json', ...args);
  expect(stderr).toBe('');
  return JSON.parse(stdout).items[0].spec.feeds;
}

const WEB_ENTRY = {
  apiVersion: 'apps/v1',
  kind: 'Deployment',
  name: 'web',
  desiredReplicas: 3,
  replicaJsonPath: '/spec/replicas',
  replicaRequirements: {
    resources: { requests: { cpu: '500m', memory: '1Gi' }, limits: { memory: '1Gi' } },
  },
};

test('the table shows replicas, requests, totals and the parser, from standard input', async () => {
  const { stdout } = await runCli(['inventory', '-f', '-'], { input: WEB });
  expect(stdout).toMatch(
    /Deployment +web +3 +cpu=500m,memory=1Gi +cpu=1500m,memory=3Gi +deployment \(built-in\)/,
  );
});

test.each([
  ['clean', WEB],
  ['with empty documents and CRLF', `---\n# nothing\n---\n${WEB}---\n`.replaceAll('\n', '\r\n')],
  ['as UTF-16', Buffer.from(`\ufeff${WEB}`, 'utf16le')],
  ['as a JSON List', JSON.stringify({ apiVersion: 'v1', kind: 'List', items: parseObjects(WEB) })],
  ['with a number and a null', WEB.replace('{ cpu: 500m }', '{ <<: { cpu: 0.5 }, memory: null }')],
])('a file saved %s gives the same inventory', async (_how, contents) => {
  expect(await feedsOf(contents)).toEqual([WEB_ENTRY]);
});

test("a Subscription picks its feeds, and lends them its feed's namespace", async () => {
  expect(await feedsOf([WIDGET, subscriptionTo('web'), WEB].join('---\n'))).toEqual([
    { ...WEB_ENTRY, namespace: 'shop' },
  ]);
});

test.each([
  [WEB.replace('1Gi', '1GB'), /input\.yaml:13: .*resources\.limits\.memory: .*1GB.*1G/],
  [WEB.replace('3', '"3"'), /input\.yaml:5: spec\.replicas: .*without quotes/],
  [WEB.replace('3', '-3'), /input\.yaml:5: spec\.replicas: -3 is negative/],
  [WEB.replace('  replicas', '\treplicas'), /input\.yaml:5: .*tab/],
  [WEB.replace('1Gi', '"1e999999999"'), /input\.yaml:13: .*memory/],
  [WEB.replace('Deployment', 'deployment'), /input\.yaml:2: kind: .*write Deployment/],
  ['# nothing\n', /input\.yaml: it holds no objects/],
  [subscriptionTo('absent'), /input\.yaml:7: spec\.feeds\[0\]: .*not in the input/],
  [`${WEB}---\n${WEB.replace('3', '4')}`, /input\.yaml:17: .*also at input\.yaml:1/],
  [
    'apiVersion: stocktake.dev/v1alpha1\nkind: WorkloadParser\nmetadata: { name: p }\nspec:\n  target: { group: a.org, kind: A }\n  podtemplate: /spec\n',
    /input\.yaml:6: spec\.podtemplate: .*no such field/,
  ],
])('%#: bad input names file, line, field and fix', async (contents, message) => {
  const { exitCode, stdout, stderr } = await onFile(contents, 'inventory');
  expect({ exitCode, stdout, stderr }).toEqual({
    exitCode: 1,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
  expect(stderr).not.toMatch(/\n +at /);
});

test('bad usage exits with 2', async () => {
  expect([
    (await runCli(['inventory'])).exitCode,
    (await onFile(WEB, 'inventory', '-o', 'xml')).exitCode,
  ]).toEqual([2, 2]);
});

test('explain shows where each value came from, and the arithmetic', async () => {
  const { stdout } = await onFile(WEB, 'explain');
  expect(stdout).toContain('replicas: 3, from /spec/replicas');
  expect(stdout).toContain('requests.memory = 1Gi (app, its limit)');
});

test('the parser that explain infers gives the same inventory without the CRD', async () => {
  expect((await feedsOf(`${WIDGET}---\n${CRD}`))[0]).not.toHaveProperty('desiredReplicas');
  const inferred = await feedsOf(`${WIDGET}---\n${CRD}`, '--divide-inferred');
  expect(inferred).toMatchObject([{ desiredReplicas: 4 }]);
  const { stdout } = await onFile(`${WIDGET}---\n${CRD}`, 'explain', '-o', 'parser');
  expect(await feedsOf(`${WIDGET}---\n${stdout}`)).toEqual(inferred);
});

test('a plugin from --module overrides a built-in parser', async () => {
  const plugin =
    "export default defineParser({ name: 'mine', kind: { group: 'apps', kind: 'Deployment' }, parse: () => ({ requirements: { resources: { requests: { cpu: 7 } } } }) });";
  writeFileSync(join(folder, 'plugin.ts'), `import { defineParser } from 'stocktake';\n${plugin}`);
  expect((await feedsOf(WEB, '--module', 'plugin.ts'))[0].replicaRequirements).toEqual({
    resources: { requests: { cpu: '7' } },
  });
});

const HPA = `apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: { name: web }
spec: { scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: web }, minReplicas: 6, maxReplicas: 30 }
`;

test('a caution shows in inventory and explain, and fails --strict', async () => {
  const input = `${WEB}---\n${HPA}`;
  const caution = 'each will run 6 to 30 replicas of Deployment web';
  for (const command of ['inventory', 'explain'])
    expect(await onFile(input, command)).toMatchObject({
      exitCode: 0,
      stdout: expect.stringContaining(caution),
    });
  const strict = await onFile(input, 'inventory', '--strict', '-o', 'json');
  expect(strict).toMatchObject({ exitCode: 1, stderr: expect.stringContaining(caution) });
  expect(JSON.parse(strict.stdout).kind).toBe('List');
  expect((await onFile(input, 'inventory', '--strict', '--share')).exitCode).toBe(0);
});

test('--weights previews each share and what follows it', async () => {
  const { stdout } = await onFile(`${WEB}---\n${HPA}`, 'inventory', '--weights', '1,2', '--share');
  expect(stdout.split('\n').map((line) => line.trim().split(/ {2,}/))).toEqual([
    ['Subscription default/inventory'],
    ['FEED', 'WANTED', 'cluster-1', 'cluster-2', 'MISSING'],
    ['Deployment web', '6', '2', '4', '-'],
    ['HorizontalPodAutoscaler web', '-', 'shared', 'shared', '-'],
    ['spec.minReplicas', '6', '2', '4'],
    ['spec.maxReplicas', '30', '10', '20'],
  ]);
  const uncounted = await onFile(
    WEB.replace('  replicas: 3\n', ''),
    'inventory',
    '--weights',
    '1,2',
  );
  expect(uncounted.stdout).toMatch(/Deployment web +1 +0 +1/);
  for (const weights of ['0,0', '1,,2', 'a', '1.5'])
    expect((await onFile(WEB, 'inventory', '--weights', weights)).exitCode).toBe(2);
});
