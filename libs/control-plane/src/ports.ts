import { randomInt } from 'node:crypto';
import getPort from 'get-port';

export const LOOPBACK = '127.0.0.1';

/**
 * A free loopback port below the kernel's ephemeral range, so that no outgoing connection takes
 * it while its server restarts.
 */
export function freePort(): Promise<number> {
  const candidates = Array.from({ length: 20 }, () => randomInt(12_000, 30_000));
  return getPort({ host: LOOPBACK, port: candidates });
}

/** Runs `start` again if another process took one of the ports that it had just picked. */
export async function retryOnPortRace<T>(start: () => Promise<T>, attempts = 5): Promise<T> {
  try {
    return await start();
  } catch (error) {
    if (attempts <= 1 || !/address already in use/i.test(String(error))) throw error;
    return retryOnPortRace(start, attempts - 1);
  }
}
