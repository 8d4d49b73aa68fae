import { link, mkdir, readFile, rm, stat, utimes, writeFile } from 'node:fs/promises';
import { randomUUID } from 'node:crypto';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const HEARTBEAT_MS = 5_000;
/** After a reboot the holder's pid may belong to some other process. */
const SILENCE_MS = 120_000;

function isAlive(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

/** Links a finished file into place, so that nobody ever reads a lock without its pid. */
async function tryToTake(path: string): Promise<boolean> {
  const draft = `${path}.${randomUUID()}`;
  await writeFile(draft, `${process.pid}`);
  try {
    await link(draft, path);
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw error;
  } finally {
    await rm(draft);
  }
}

/** The pid that holds the lock. One whose holder has died is removed. */
async function holderOf(path: string): Promise<number | undefined> {
  try {
    const pid = Number(await readFile(path, 'utf8'));
    if (isAlive(pid) && Date.now() - (await stat(path)).mtimeMs < SILENCE_MS) return pid;
    await rm(path);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
  }
  return undefined;
}

/** Runs `run` while no other process holds the lock. `onWait` hears of each holder once. */
export async function withLock(
  path: string,
  { run, onWait }: { run: () => Promise<void>; onWait: (pid: number) => void },
): Promise<void> {
  await mkdir(dirname(path), { recursive: true });
  let announced: number | undefined;
  while (!(await tryToTake(path))) {
    const holder = await holderOf(path);
    if (holder === undefined) continue;
    if (holder !== announced) onWait(holder);
    announced = holder;
    await sleep(500);
  }
  const heartbeat = setInterval(() => {
    utimes(path, new Date(), new Date()).catch(() => undefined);
  }, HEARTBEAT_MS);
  try {
    await run();
  } finally {
    clearInterval(heartbeat);
    await rm(path, { force: true });
  }
}
