import { setTimeout as sleep } from 'node:timers/promises';

const GIVE_UP_MS = 600_000;

export interface Change {
  madeAt: number;
  latencyMs?: number;
}

export async function until(
  holds: () => boolean | Promise<boolean>,
  what: string,
  everyMs = 10,
): Promise<void> {
  for (const deadline = Date.now() + GIVE_UP_MS; !(await holds()); await sleep(everyMs)) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${what}.`);
  }
}

/** Waits until the counts have not moved for two seconds. */
export async function untilSteady(counts: () => Promise<object>): Promise<void> {
  let before = '';
  await until(
    async () => before === (before = JSON.stringify(await counts())),
    'the writes to end',
    2000,
  );
}

/** Makes changes at a steady rate, however the controller is doing, and waits for each answer. */
export async function atRate(
  perSecond: number,
  goesOn: (seconds: number) => boolean,
  change: () => Promise<Change>,
): Promise<Required<Change>[]> {
  const changes: Promise<Change>[] = [];
  const startedAt = performance.now();
  while (goesOn(changes.length / perSecond)) {
    const early = startedAt + (changes.length * 1000) / perSecond - performance.now();
    if (early > 0) await sleep(early);
    changes.push(change());
  }
  const made = await Promise.all(changes);
  await until(() => made.every(({ latencyMs }) => latencyMs !== undefined), 'every change to show');
  return made as Required<Change>[];
}
