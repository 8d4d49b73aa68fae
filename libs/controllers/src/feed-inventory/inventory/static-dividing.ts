import { feedKey, type Assignment, type ReadFeed } from '@stocktake/placement';

/** Gives what Clusternet's Static dividing does: rounded down, with the rest going to the heaviest clusters. */
export function placeByWeight(
  outcomes: readonly ReadFeed[],
  weights: readonly number[],
): Assignment {
  const whole = weights.reduce((a, b) => a + b, 0);
  const heaviestFirst = [...weights.keys()].sort((a, b) => (weights[b] ?? 0) - (weights[a] ?? 0));
  const divide = (count: number) => {
    const shares = weights.map((weight) => Math.floor((weight * count) / whole));
    const favoured = heaviestFirst.slice(
      0,
      shares.reduce((left, share) => left - share, count),
    );
    return shares.map((share, at) => share + Number(favoured.includes(at)));
  };
  const entries = outcomes.flatMap(({ feed, reading }) => {
    const count = reading?.entry.desiredReplicas;
    return count === undefined ? [] : [[feedKey(feed), divide(count)] as const];
  });
  return {
    clusters: weights.map((_, at) => `cluster-${at + 1}`),
    replicas: Object.fromEntries(entries),
  };
}
