import { delimiter } from 'node:path';
import { execa } from 'execa';
import { unpackDebianPackages } from './debian.ts';
import { isOnPath } from './paths.ts';

const PROGRAMS = ['redis-server', 'redis-cli'];

/** Puts redis-server and redis-cli on this process's PATH, if they are not there. */
export async function ensureRedis(): Promise<void> {
  if (PROGRAMS.every(isOnPath)) return;
  if (isOnPath('apt-get')) {
    const bin = await unpackDebianPackages(['redis-server', 'redis-tools'], PROGRAMS);
    process.env.PATH = `${bin}${delimiter}${process.env.PATH}`;
  } else if (isOnPath('brew')) {
    await execa('brew', ['install', 'redis'], { stdio: ['ignore', 2, 2] });
  }
  if (PROGRAMS.every(isOnPath)) return;
  throw new Error(
    'redis-server is missing. Install Redis 7 or later, so that it is on PATH, and run this again.',
  );
}
