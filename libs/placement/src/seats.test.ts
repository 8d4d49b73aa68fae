import fc from 'fast-check';
import { expect, test } from 'vitest';
import { allot, sum } from './seats.ts';

const bids = fc.array(
  fc
    .record({ weight: fc.integer({ min: 1, max: 12 }), least: fc.nat(3), spare: fc.nat(40) })
    .map(({ weight, least, spare }) => ({ weight, least, most: least + spare })),
  { minLength: 1, maxLength: 8 },
);

/** The highest-averages method as it is defined. */
function seatBySeat(total, all) {
  const parts = all.map(({ least }) => least);
  while (sum(parts) < total) {
    const open = [...all.keys()].filter((at) => parts[at] < all[at].most);
    if (open.length === 0) break;
    const claim = (a, b) => all[a].weight * (parts[b] + 1);
    parts[open.reduce((best, at) => (claim(at, best) > claim(best, at) ? at : best))]++;
  }
  return parts;
}

test('it gives what handing out one seat at a time gives', () => {
  const check = (total, all) => void expect(allot(total, all)).toEqual(seatBySeat(total, all));
  fc.assert(fc.property(fc.nat(120), bids, check), { seed: 20_261_221, numRuns: 2000 });
});

test('the largest count over a thousand clusters adds up', () => {
  const total = 2 ** 31 - 1;
  const many = Array.from({ length: 1000 }, (_, at) => ({
    weight: 1 + at * 999,
    least: 1,
    most: total,
  }));
  expect(sum(allot(total, many))).toBe(total);
});
