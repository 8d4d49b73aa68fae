import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Quantity } from './quantity.ts';

test.each([
  [0.5, '500m'],
  ['1000m', '1'],
  ['2000', '2k'],
  ['1024Mi', '1Gi'],
  ['1.5Gi', '1536Mi'],
  ['0.1Gi', '107374182400m'],
  ['1e3', '1e3'],
  ['0Gi', '0'],
  ['+1', '1'],
  ['1.250', '1250m'],
])('%j is written as %s', (input, canonical) => {
  expect(Quantity.parse(input).toString()).toBe(canonical);
});

test.each([
  ['500m', '500m', '1'],
  ['128Mi', '128Mi', '256Mi'],
  ['1Gi', '500M', '1573741824'],
])('%s + %s = %s', (a, b, sum) => {
  expect(Quantity.parse(a).plus(Quantity.parse(b)).toString()).toBe(sum);
});

test.each(['1K', '1GB', '1 Gi', '', 'lots', '1e999999999', '9'.repeat(5000)])(
  '%#: a bad quantity is refused with a fix',
  (text) => {
    expect(() => Quantity.parse(text)).toThrow(
      expect.objectContaining({ fix: expect.any(String) }),
    );
  },
);

test('writing a quantity and reading it back keeps its value', () => {
  const text = fc.stringMatching(/^\d{1,5}(\.\d{1,4})?(n|u|m|k|M|G|Ki|Mi|Gi|e[0-6])?$/);
  const isKept = (given) =>
    Quantity.parse(Quantity.parse(given).toString()).compare(Quantity.parse(given)) === 0;
  fc.assert(fc.property(text, isKept), { seed: 1, numRuns: 500 });
});
