export function sum(numbers: readonly number[]): number {
  return numbers.reduce((a, b) => a + b, 0);
}

/** One party's claim on a total. The weight is a whole number. */
export interface Bid {
  weight: number;
  least: number;
  most: number;
}

/** A party's next seat: its `number`th, counted from 1. */
export interface Seat<B> {
  bid: B;
  at: number;
  number: number;
}

/** Far above a float's error, and so small that it leaves each party at most one seat in doubt. */
const TOLERANCE = 1e-11;

function partAt({ weight, least, most }: Bid, rate: number): number {
  return Math.max(least, Math.min(most, Math.floor(rate * weight)));
}

/** Seats for each unit of weight: just short of the rate at which the total would be passed. */
function rateFor(total: number, bids: readonly Bid[]): number {
  let [low, high] = [0, total + 1];
  while (high - low > high * TOLERANCE) {
    const middle = (low + high) / 2;
    let taken = 0;
    for (const bid of bids) taken += partAt(bid, middle);
    if (taken <= total) low = middle;
    else high = middle;
  }
  return low * (1 - TOLERANCE);
}

function byAverage(a: Seat<Bid>, b: Seat<Bid>): number {
  const [left, right] = [a.number * b.bid.weight, b.number * a.bid.weight];
  if (Number.isSafeInteger(left + right)) return left - right;
  return Number(BigInt(a.number) * BigInt(b.bid.weight) - BigInt(b.number) * BigInt(a.bid.weight));
}

/**
 * Splits a total by weight and within bounds, with the highest-averages method. No part shrinks as
 * the total grows, so one more changes one part. Where the bounds cannot hold the total, they win.
 */
export function allot<B extends Bid>(
  total: number,
  bids: readonly B[],
  breakTie: (a: Seat<B>, b: Seat<B>) => number = (a, b) => a.at - b.at,
): number[] {
  const fewest = bids.map(({ least }) => least);
  if (sum(fewest) >= total) return fewest;
  const fullest = bids.map(({ weight, least, most }) => Math.max(least, weight > 0 ? most : 0));
  if (sum(fullest) <= total) return fullest;

  const rate = rateFor(total, bids);
  const seats = bids.map((bid, at) => ({ bid, at, number: partAt(bid, rate) + 1 }));
  const left = total - sum(seats.map(({ number }) => number - 1));
  const next = seats
    .filter(({ at, number }) => number <= (fullest[at] ?? 0))
    .sort((a, b) => byAverage(a, b) || breakTie(a, b));
  for (const seat of next.slice(0, left)) seat.number++;
  return seats.map(({ number }) => number - 1);
}
