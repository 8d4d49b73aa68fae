import fc from 'fast-check';
import { expect, test } from 'vitest';
import { digest } from './json.ts';
import { parseJson, toJson } from './json-text.ts';

test('any 64-bit number is written as it was read, whatever stands beside it', () => {
  const int64 = fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n });
  const property = fc.property(int64, fc.jsonValue(), (number, other) => {
    const text = `{"a":[${number}],"b":${JSON.stringify(other)},"c":":${number}"}`;
    expect(toJson(parseJson(text))).toBe(text);
  });
  fc.assert(property, { seed: 1 });
});

test('only a number that would change becomes a bigint', () => {
  expect(
    parseJson(
      '[9007199254740992, 9007199254740993, 1000000000000000000, 1e30, 0.12345678901234567]',
    ),
  ).toEqual([2 ** 53, 9007199254740993n, 1e18, 1e30, 0.12345678901234566]);
});

test('a digest tells two apart that round to the same', () => {
  expect(digest({ id: 1234567890123456789n })).not.toBe(digest({ id: 1234567890123456788n }));
});
