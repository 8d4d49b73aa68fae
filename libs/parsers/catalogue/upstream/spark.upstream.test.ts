// Holds SparkApplication against Kueue's copy of the webhook, and the operator's executor count.
import fc from 'fast-check';
import { test } from 'vitest';
import {
  container,
  count,
  initContainer,
  named,
  nodeSelector,
  some,
  workload,
} from './fixtures/arbitraries.ts';
import { useUpstream } from './fixtures/compare.ts';

const agrees = useUpstream();

// Spark builds the pods, and Kueue knows less than it does: not `cores`, pod templates, sparkConf
// or the application's nodeSelector. Those are left out, as is memory, whose overhead Kueue omits.
const role = (own) =>
  some(
    {
      ...own,
      nodeSelector,
      coreLimit: fc.constantFrom('2', '3500m'),
      gpu: fc.record({ name: fc.constantFrom('example.com/gpu', ''), quantity: count() }),
      sidecars: named(['logs', 'metrics'], container),
      initContainers: named(['fetch', 'proxy'], initContainer),
    },
    { coreRequest: fc.constantFrom('100m', '0.5', '2') },
  );

const dynamicAllocation = some({
  enabled: fc.boolean(),
  initialExecutors: count(),
  minExecutors: count(),
});

const spec = some(
  { dynamicAllocation },
  { driver: role({}), executor: role({ instances: count(1) }) },
);

test('SparkApplication', () =>
  agrees(workload('sparkoperator.k8s.io/v1beta2', 'SparkApplication', spec), {
    ignored: ['memory'],
  }));
