// Holds our quantities and pod arithmetic against Kubernetes' own Go libraries.
import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ensureBinary, isObtainable } from '../../../tools/go-tools/index.ts';
import { podRequirements, Quantity } from './index.ts';

async function askKubernetes(questions) {
  const input = questions.map((question) => JSON.stringify(question)).join('\n');
  const output = execFileSync(await ensureBinary('differential'), { input, maxBuffer: 1 << 28 });
  return output
    .toString()
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}

const sample = (arbitrary, numRuns) => fc.sample(arbitrary, { seed: 20_261, numRuns });
const amount = fc.oneof(
  fc.stringMatching(/^\d{1,4}(\.\d{1,5})?(n|u|m|k|M|G|Ki|Mi|Gi|e[0-5]|e-[1-4])?$/),
  fc.constantFrom('0', '1', '100m', '1Gi', '1024Mi'),
);
const some = (fields) => fc.record(fields, { requiredKeys: [] });
const list = (...names) => some(Object.fromEntries(names.map((name) => [name, amount])));
const resources = (...names) => some({ requests: list(...names), limits: list(...names) });
const container = { resources: resources('cpu', 'memory', 'hugepages-2Mi', 'example.com/gpu') };

const pod = fc.record(
  {
    containers: fc.array(some(container), { minLength: 1, maxLength: 3 }),
    initContainers: fc.array(some({ ...container, restartPolicy: fc.constant('Always') }), {
      maxLength: 4,
    }),
    overhead: list('cpu', 'memory'),
    resources: resources('cpu', 'memory', 'hugepages-2Mi'),
  },
  { requiredKeys: ['containers'] },
);

function ourSum(terms) {
  try {
    return {
      sum: terms
        .map((term) => Quantity.parse(term))
        .reduce((sum, term) => sum.plus(term), Quantity.zero)
        .toString(),
    };
  } catch {
    return { refused: true };
  }
}

describe.runIf(await isObtainable('differential'))('against Kubernetes', () => {
  test('5,000 sums of quantities, some misspelt', async () => {
    const misspelt = fc.stringMatching(/^\d{1,3}(K|KB|GB|mi|gi|i| m|\.\.1|m1)$/);
    const sums = sample(
      fc.array(fc.oneof({ weight: 20, arbitrary: amount }, misspelt), {
        minLength: 1,
        maxLength: 4,
      }),
      5000,
    );
    const answers = await askKubernetes(sums.map((sum) => ({ sum })));
    sums.forEach((sum, at) => expect(ourSum(sum), sum.join(' + ')).toEqual(answers[at]));
  });

  test('5,000 pod specs', async () => {
    const pods = sample(pod, 5000);
    const answers = await askKubernetes(pods.map((spec) => ({ pod: spec })));
    pods.forEach((spec, at) =>
      expect(podRequirements(spec).resources, JSON.stringify(spec)).toEqual(answers[at]),
    );
  });
});
