/** BullMQ's limiter: `max` jobs in each window of `duration` milliseconds, over all consumers. */
export interface Rate {
  max: number;
  duration: number;
}

/** Without a limiter BullMQ would ignore a pause, so there always is one. */
const UNLIMITED: Rate = { max: 2 ** 40, duration: 1 };

const SHORTEST_WINDOW_MS = 10;

/** Windows of a second would let twice the rate through where two of them meet. */
export function rateOf(perSecond: number | undefined): Rate {
  if (perSecond === undefined) return UNLIMITED;
  const max = Math.ceil((perSecond * SHORTEST_WINDOW_MS) / 1000);
  return { max, duration: Math.ceil((1000 * max) / perSecond) };
}
