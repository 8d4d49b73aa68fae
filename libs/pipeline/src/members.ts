import { instancePrefix } from '@stocktake/queue';
import type { Place } from './platform.ts';

/** A running process, as `stocktake status` lists it. */
export interface Member {
  identity: string;
  roles: string[];
  controllers: string[];
  concurrency: number;
}

const ANNOUNCE_EVERY_MS = 5000;
const FORGET_AFTER_MS = 15_000;

export const membersKey = ({ instance }: Place, version?: number): string =>
  `${instancePrefix(instance, version)}:members`;

/** Keeps the process listed until the returned function is called. */
export function announce(place: Place, member: Member): () => Promise<void> {
  const { redis } = place;
  const [key, record] = [membersKey(place), JSON.stringify(member)];
  const ifConnected = async (command: () => Promise<unknown>) => {
    if (redis.status === 'ready') await command().catch(() => undefined);
  };
  const renew = () =>
    void ifConnected(() =>
      Promise.all([
        redis.zadd(key, Date.now(), record),
        redis.zremrangebyscore(key, 0, Date.now() - FORGET_AFTER_MS),
      ]),
    );
  renew();
  redis.on('ready', renew);
  const timer = setInterval(renew, ANNOUNCE_EVERY_MS).unref();
  return () => {
    clearInterval(timer);
    return ifConnected(() => redis.zrem(key, record));
  };
}

export async function listMembers(place: Place, version?: number): Promise<Member[]> {
  const records = await place.redis.zrangebyscore(
    membersKey(place, version),
    Date.now() - FORGET_AFTER_MS,
    '+inf',
  );
  return records.sort().map((record) => JSON.parse(record) as Member);
}
