import { expect, test } from 'vitest';
import { object, read } from './fixtures/read.ts';

const MI = 2 ** 20;
const replicaSet = (spec) =>
  read(object('kubevirt.io/v1', 'VirtualMachineInstanceReplicaSet', spec));
const machines = (vm) => replicaSet({ replicas: 3, template: { spec: vm } });

/** Of a guest of 1Gi, without the console's sidecar. */
function resourcesOf({ devices = {}, ...domain }, vm = {}) {
  const quiet = { logSerialConsole: false, ...devices };
  return machines({ ...vm, domain: { memory: { guest: '1Gi' }, ...domain, devices: quiet } }).entry
    .replicaRequirements.resources;
}
const mebibytes = (size) => Number(size) / MI;

test('it is divided, with its placement and no caution', () => {
  const term = { matchExpressions: [{ key: 'rack', operator: 'Exists' }] };
  const placement = {
    nodeSelector: { pool: 'metal' },
    tolerations: [{ key: 'vms', operator: 'Exists' }],
    affinity: {
      nodeAffinity: {
        requiredDuringSchedulingIgnoredDuringExecution: { nodeSelectorTerms: [term] },
      },
    },
  };
  const reading = machines({
    ...placement,
    domain: { resources: { requests: { memory: '4Gi' } } },
  });
  // The guest, its page tables, the launcher and the console's sidecar.
  const memory = String(4096 * MI + 8_388_609 + 288 * MI + 35e6);
  expect(reading.entry).toEqual({
    desiredReplicas: 3,
    replicaJsonPath: '/spec/replicas',
    replicaRequirements: {
      ...placement,
      resources: {
        requests: { cpu: '105m', memory, 'ephemeral-storage': '50M' },
        limits: { cpu: '15m', memory: '60M' },
      },
    },
  });
  expect(reading.cautions).toEqual([]);
});

test('a sparse one runs one machine', () => {
  const reading = replicaSet({ template: {} });
  expect(reading.division.divided).toBe(false);
  expect(reading.components[0].effectiveReplicas).toBe(1);
});

test.each([
  [{ cpu: { sockets: 2, cores: 4 } }, '800m'],
  [{ cpu: { cores: 4 }, ioThreads: { supplementalPoolThreadCount: 2 } }, '600m'],
  [{ cpu: { cores: 4 }, resources: { requests: { cpu: 0.25 } } }, '250m'],
  [{ resources: { limits: { cpu: 2 } } }, '2'],
  [{ cpu: { cores: 4, dedicatedCpuPlacement: true, isolateEmulatorThread: true } }, '5'],
])('%j requests %s of CPU', (domain, expected) => {
  expect(resourcesOf(domain).requests.cpu).toBe(expected);
});

test.each([
  [{}, {}, 288],
  [{ cpu: { cores: 3 } }, {}, 304],
  [{ cpu: { dedicatedCpuPlacement: true } }, {}, 388],
  [{ resources: { limits: { cpu: '1', memory: '1Gi' } } }, {}, 388],
  [{ devices: { autoattachGraphicsDevice: false, tpm: {} } }, {}, 309],
  [{ devices: { interfaces: [{ name: 'fast', sriov: {} }] } }, {}, 1312],
  [{}, { architecture: 'arm64' }, 416],
  [{}, { readinessProbe: { exec: { command: ['true'] } } }, 398],
  [{ resources: { overcommitGuestOverhead: true } }, {}, 0],
])('%j %j has %i MiB of overhead', (domain, vm, expected) => {
  expect(mebibytes(resourcesOf(domain, vm).requests.memory)).toBe(1024 + expected);
});

test('huge pages hold the guest, and only the overhead is memory', () => {
  const { requests } = resourcesOf({ memory: { guest: '2Gi', hugepages: { pageSize: '2Mi' } } });
  expect(mebibytes(requests['hugepages-2Mi'])).toBe(2048);
  expect(mebibytes(requests.memory)).toBe(288);
});

test('GPUs and host devices are counted by name', () => {
  const gpu = { deviceName: 'example.org/gpu' };
  const devices = { gpus: [gpu, gpu], hostDevices: [{ deviceName: 'example.org/card' }] };
  expect(resourcesOf({ devices }).requests).toMatchObject({
    'example.org/gpu': '2',
    'example.org/card': '1',
  });
});

test('what it asks of the processor selects nodes', () => {
  const features = [{ name: 'avx2' }, { name: 'pcid', policy: 'optional' }];
  const cpu = { model: 'EPYC', dedicatedCpuPlacement: true, features };
  expect(
    machines({ architecture: 'amd64', domain: { cpu } }).entry.replicaRequirements.nodeSelector,
  ).toEqual({
    'kubernetes.io/arch': 'amd64',
    'kubevirt.io/cpumanager': 'true',
    'cpu-model.node.kubevirt.io/EPYC': 'true',
    'cpu-feature.node.kubevirt.io/avx2': 'true',
  });
});

test.each([
  ['multus', { networks: [{ name: 'a', multus: { networkName: 'a' } }] }],
  ['binding', { domain: { devices: { interfaces: [{ binding: { name: 'a' } }] } } }],
  ['filesystems', { domain: { devices: { filesystems: [{ name: 'a', virtiofs: {} }] } } }],
  ['launchSecurity', { domain: { launchSecurity: { sev: {} } } }],
  ['lun.reservation', { domain: { devices: { disks: [{ lun: { reservation: true } }] } } }],
  ['forbid', { domain: { cpu: { features: [{ name: 'vmx', policy: 'forbid' }] } } }],
  ['resourceClaims', { resourceClaims: [{ name: 'gpu', resourceClaimTemplateName: 'gpu' }] }],
])('a caution names %s', (word, vm) => {
  expect(machines(vm).cautions).toEqual([expect.stringContaining(word)]);
});

test('hook sidecars are a caution only where they get requests', () => {
  const metadata = { annotations: { 'hooks.kubevirt.io/hookSidecars': '[{"image": "hook"}]' } };
  const cautions = (cpu) =>
    replicaSet({ template: { metadata, spec: { domain: { cpu } } } }).cautions;
  expect(cautions({})).toEqual([]);
  expect(cautions({ dedicatedCpuPlacement: true })).toEqual([
    expect.stringContaining('hookSidecars'),
  ]);
});

test('a paused one is a caution', () => {
  expect(replicaSet({ replicas: 2, paused: true, template: {} }).cautions).toEqual([
    expect.stringContaining('spec.paused'),
  ]);
});
