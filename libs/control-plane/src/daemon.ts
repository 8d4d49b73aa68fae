import { spawn, spawnSync, type ChildProcess } from 'node:child_process';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';

export interface DaemonOptions {
  env?: NodeJS.ProcessEnv;
  cwd?: string;
  /** Called with each line of standard output and standard error. */
  onLine?: (line: string) => void;
  /** What the process gets if ours dies without stopping it. Default: KILL. */
  orphanSignal?: 'KILL' | 'TERM';
}

export interface Exit {
  code: number | null;
  signal: NodeJS.Signals | null;
}

const KEPT_LINES = 200;
const running = new Set<Daemon>();
process.on('exit', () => running.forEach((daemon) => daemon.killGroup()));

/** On Linux the kernel can end a child whose parent was killed, when no handler of ours runs. */
const canTieToParent = spawnSync('setpriv', ['--pdeathsig', 'KILL', 'true']).status === 0;

/** A long-running child process, in a process group of its own, that never outlives this one. */
export class Daemon {
  readonly exited: Promise<Exit>;
  private readonly child: ChildProcess;
  private readonly lines: string[] = [];
  private ended = false;

  constructor(
    readonly name: string,
    argv: readonly string[],
    options: DaemonOptions = {},
  ) {
    const tie = canTieToParent ? ['setpriv', '--pdeathsig', options.orphanSignal ?? 'KILL'] : [];
    const [command = '', ...args] = [...tie, ...argv];
    const { env, cwd } = options;
    this.child = spawn(command, args, {
      env,
      cwd,
      detached: true,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    running.add(this);
    for (const input of [this.child.stdout, this.child.stderr]) {
      if (!input) continue;
      createInterface({ input }).on('line', (line) => {
        this.remember(line);
        options.onLine?.(line);
      });
    }
    this.child.on('error', (error) => this.remember(error.message));
    // Whatever it started itself would hold the pipes open, and must go too.
    this.child.on('exit', () => this.killGroup());
    this.exited = new Promise((resolve) => {
      this.child.on('close', (code, signal) => {
        this.ended = true;
        running.delete(this);
        resolve({ code, signal });
      });
    });
  }

  get pid(): number {
    return this.child.pid ?? -1;
  }

  get running(): boolean {
    return !this.ended;
  }

  /** The last lines that it printed. */
  tail(count = 30): string {
    return this.lines.slice(-count).join('\n');
  }

  signal(signal: NodeJS.Signals): void {
    this.child.kill(signal);
  }

  killGroup(): void {
    if (this.child.pid === undefined || this.ended) return;
    try {
      process.kill(-this.child.pid, 'SIGKILL');
    } catch {
      // The group is already empty.
    }
  }

  /** Sends the signal, and SIGKILL if the process is still there after the grace period. */
  async stop(signal: NodeJS.Signals = 'SIGTERM', graceMs = 30_000): Promise<Exit> {
    this.signal(signal);
    this.signal('SIGCONT');
    const deadline = setTimeout(() => this.killGroup(), graceMs);
    return this.exited.finally(() => clearTimeout(deadline));
  }

  /** Polls until `check` holds. If the process exits or time runs out, fails with its output. */
  async waitUntil(check: () => boolean | Promise<boolean>, timeoutMs = 240_000): Promise<void> {
    const deadline = Date.now() + timeoutMs;
    const holds = async () => check();
    while (this.running && Date.now() < deadline) {
      if (await holds().catch(() => false)) return;
      await sleep(100);
    }
    const what = this.running ? `was not ready in ${timeoutMs / 1000} s` : 'exited early';
    await this.stop('SIGKILL');
    throw new Error(`${this.name} ${what}. Its last output:\n${this.tail()}`);
  }

  private remember(line: string): void {
    if (this.lines.push(line) > KEPT_LINES) this.lines.shift();
  }
}
