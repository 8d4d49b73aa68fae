// `../shared/lab` runs Docker and kind on a machine that has no Docker running and no registry.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { isOnPath, repoPath, say } from '../control-plane/index.ts';

const SCRIPTS = repoPath('..', 'shared', 'lab');
const HOME = process.env.LAB ?? join(homedir(), '.cache', 'stocktake-lab');
const PROGRAMS = ['dockerd', 'iptables', 'debootstrap', 'busybox', 'ip', 'redis-server'];
const START_TIMEOUT_MS = 120_000;

/** Runs a command beside the lab's Docker, in a network that has no route out. */
export const LAB_RUN = join(SCRIPTS, 'run');

export function dockerAnswers(): boolean {
  return spawnSync('docker', ['info'], { timeout: 60_000 }).status === 0;
}

/** Waits while another run has the lab, so that a busy lab is not taken for a broken one. */
async function waitForTurn(): Promise<void> {
  const lock = join(HOME, 'lock');
  if (!existsSync(lock) || spawnSync('flock', ['--nonblock', lock, 'true']).status === 0) return;
  say('Waiting for another run in ../shared/lab to end.');
  await execa('flock', [lock, 'true']);
}

/** Says why the lab cannot start, or gives undefined if it can. */
export async function labObstacle(): Promise<string | undefined> {
  if (!existsSync(LAB_RUN)) return 'there is no ../shared/lab beside this checkout';
  if (process.getuid?.() !== 0) return '../shared/lab needs root';
  const missing = [...PROGRAMS, 'micromamba'].filter((program) => !isOnPath(program));
  if (missing.length > 0)
    return `../shared/lab needs ${missing.join(', ')}, as its README.md explains`;
  await waitForTurn();
  const trial = await execa(LAB_RUN, ['true'], { reject: false, timeout: START_TIMEOUT_MS });
  if (trial.timedOut) return `the Docker of ../shared/lab does not start: see ${HOME}/docker.log`;
  return trial.failed ? `../shared/lab does not start: ${trial.stderr}` : undefined;
}

/** A digest of what the lab's images are made from. One of them carries our npm packages. */
function digestOfInputs(): string {
  const hash = createHash('sha256').update(readFileSync(repoPath('package-lock.json')));
  for (const entry of readdirSync(SCRIPTS, { withFileTypes: true })) {
    if (entry.isFile()) hash.update(readFileSync(join(SCRIPTS, entry.name)));
  }
  return hash.digest('hex');
}

/** Has the lab make its images, unless those that it has are up to date. */
export async function prepareLab(): Promise<void> {
  const stamp = join(HOME, 'prepared-for');
  const digest = digestOfInputs();
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return;
  say("Making the lab's images. The first time, that takes about five minutes.");
  await execa(join(SCRIPTS, 'prepare'), { cwd: repoPath() });
  writeFileSync(stamp, digest);
}
