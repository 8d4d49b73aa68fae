import { expect, test } from 'vitest';
import { followVersion } from './versions.ts';

/** Each look is the version and count that were sent, and the generation and count that are shown. */
function verdictsOn(looks) {
  let trail;
  return looks.map(([hash, count, generation, replicas = count, hasSettled = false]) => {
    const followed = followVersion(trail, { hash, count }, { generation, replicas }, hasSettled);
    trail = followed.trail;
    if (followed.hasExtraChange) return 'replayed';
    return followed.isCurrent ? 'current' : 'old';
  });
}

test.each([
  [
    'a change waits for the generation',
    [
      ['a', 2, 1],
      ['b', 2, 1],
      ['b', 2, 2],
    ],
    'current old current',
  ],
  [
    'one that is first seen applied does not',
    [
      ['a', 2, 1],
      ['b', 2, 2],
    ],
    'current current',
  ],
  [
    'two changes need two generations',
    [
      ['a', 2, 1],
      ['b', 2, 1],
      ['c', 2, 2],
      ['c', 2, 3],
    ],
    'current old old current',
  ],
  [
    'or one, once it has been sent again',
    [
      ['a', 2, 1],
      ['b', 2, 1],
      ['c', 2, 2],
      ['c', 2, 2, 2, true],
    ],
    'current old old current',
  ],
  [
    'time alone confirms nothing',
    [
      ['a', 2, 1],
      ['b', 2, 1],
      ['b', 2, 1, 2, true],
    ],
    'current old old',
  ],
  [
    "a new count's generation is not taken for a new version's",
    [
      ['a', 2, 1],
      ['a', 3, 1, 2],
      ['b', 3, 2],
    ],
    'current current old',
  ],
  [
    'a change that is undone in time needs none',
    [
      ['a', 2, 1],
      ['b', 2, 1],
      ['a', 2, 1],
      ['a', 2, 2],
    ],
    'current old current old',
  ],
  [
    'a change before the first status counts',
    [
      ['a', 2],
      ['b', 2],
      ['b', 2, 1],
    ],
    'old old old',
  ],
  [
    'an object that is made again is of the last version',
    [
      ['a', 2, 7],
      ['b', 2, 1],
    ],
    'current current',
  ],
  [
    'a change that nobody sent is noticed',
    [
      ['a', 2, 1],
      ['b', 2, 2],
      ['b', 2, 3],
    ],
    'current current replayed',
  ],
  [
    "but not an autoscaler's",
    [
      ['a', undefined, 1],
      ['a', undefined, 5],
    ],
    'current current',
  ],
  [
    'nor is its change taken for a new version',
    [
      ['a', undefined, 1, 2],
      ['b', undefined, 2, 3],
      ['b', undefined, 3, 3, true],
    ],
    'current old current',
  ],
])('%s', (_what, looks, expected) => {
  expect(verdictsOn(looks).join(' ')).toBe(expected);
});
