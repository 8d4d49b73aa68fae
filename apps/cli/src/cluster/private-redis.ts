import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { sleep } from '@stocktake/core';

export interface PrivateRedis {
  socket: string;
  stop(): Promise<void>;
}

// The shell sees its input close however this process ends, SIGKILL included.
const SUPERVISOR = `
  command -v redis-server || exit
  exec 3<&0
  (read -r _ <&3; kill $$ 2>/dev/null) &
  trap 'kill $server; wait $server; rm -rf "$1"; exit' TERM
  while :; do
    redis-server --port 0 --unixsocket "$1/redis.sock" --dir "$1" --save '' --appendonly no &
    server=$!
    wait $server
    sleep 1
  done`;

const START_DEADLINE_MS = 10_000;

/** Which `run` a private Redis is of. */
export interface Installation {
  server: URL;
  instance: string;
}

const nameOf = ({ server, instance }: Installation) => `${instance} ${server.href}`;

/** The socket of this user's latest `run` of the installation. */
export function findPrivateRedis(installation: Installation): string | undefined {
  const found = readdirSync(tmpdir())
    .filter((name) => name.startsWith('stocktake-'))
    .flatMap((name) => {
      const folder = join(tmpdir(), name);
      try {
        const { uid, mtimeMs } = statSync(join(folder, 'redis.sock'));
        const isIt =
          uid === process.getuid?.() &&
          readFileSync(join(folder, 'installation'), 'utf8') === nameOf(installation);
        return isIt ? [{ folder, mtimeMs }] : [];
      } catch {
        return [];
      }
    });
  const [latest] = found.sort((a, b) => b.mtimeMs - a.mtimeMs);
  return latest && join(latest.folder, 'redis.sock');
}

/** Starts a Redis that only this user can reach, and that is restarted if it dies. */
export async function startPrivateRedis(installation: Installation): Promise<PrivateRedis> {
  const folder = mkdtempSync(join(tmpdir(), 'stocktake-'));
  const socket = join(folder, 'redis.sock');
  writeFileSync(join(folder, 'installation'), nameOf(installation));
  // In its own process group, so that it outlives a Ctrl-C for as long as the drain needs it.
  const shell = spawn('/bin/sh', ['-c', SUPERVISOR, 'redis-supervisor', folder], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  const exited = once(shell, 'exit').catch(() => undefined);
  const stop = async () => {
    shell.stdin.end();
    await exited;
  };
  for (const deadline = Date.now() + START_DEADLINE_MS; !existsSync(socket); await sleep(5)) {
    if (shell.exitCode !== null) {
      rmSync(folder, { recursive: true });
      throw new Error(
        'redis-server is not installed: install it (apt install redis-server, brew install redis), or give --redis-url',
      );
    }
    if (Date.now() < deadline) continue;
    await stop();
    throw new Error(
      `redis-server did not start in ${folder}: check that it runs, set TMPDIR to a shorter path, or give --redis-url`,
    );
  }
  return { socket, stop };
}
