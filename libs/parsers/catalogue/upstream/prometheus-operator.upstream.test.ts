// Holds shards, replicas and containers merged by name against prometheus-operator's own code.
import { test } from 'vitest';
import {
  container,
  count,
  initContainer,
  named,
  nodeSelector,
  resources,
  some,
  workload,
} from './fixtures/arbitraries.ts';
import { useUpstream } from './fixtures/compare.ts';

const agrees = useUpstream();

const common = {
  replicas: count(),
  shards: count(),
  resources,
  nodeSelector,
  containers: named(['prometheus', 'config-reloader', 'thanos-sidecar', 'proxy'], container),
  initContainers: named(['init-config-reloader', 'fetch'], initContainer),
};

test.each([
  ['Prometheus', 'v1', some({ ...common, thanos: some({ resources }) })],
  ['PrometheusAgent', 'v1alpha1', some(common)],
])('%s', (kind, version, spec) => agrees(workload(`monitoring.coreos.com/${version}`, kind, spec)));
