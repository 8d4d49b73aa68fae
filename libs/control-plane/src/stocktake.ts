import { execa } from 'execa';
import { Daemon, type Exit } from './daemon.ts';
import { parseMetrics, sumOf, type Sample } from './metrics.ts';
import { cliPath, packagePath } from './paths.ts';
import { LOOPBACK } from './ports.ts';

export interface StocktakeOptions {
  /** Gives `--kubeconfig`. */
  cluster?: { kubeconfig: string };
  /** Gives `--redis-url`. */
  redis?: { url: string };
  args?: string[];
  env?: NodeJS.ProcessEnv;
  cwd?: string;
  /** Another build of the CLI, such as an earlier release. */
  cli?: string;
  /** Arguments for Node itself, such as `--cpu-prof`. */
  nodeArgs?: string[];
  /** With false, returns as soon as the health address is known. Default: waits for /readyz. */
  waitForReady?: boolean;
  onLine?: (line: string) => void;
}

export type LogEntry = Record<string, unknown> & { msg?: string };

/** The caller's own cluster, Redis and collector must never be reached by accident. */
function isolatedEnv(extra: NodeJS.ProcessEnv = {}): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(STOCKTAKE_|OTEL_|KUBERNETES_)/.test(name),
  );
  return { ...Object.fromEntries(inherited), KUBECONFIG: '/nonexistent/kubeconfig', ...extra };
}

function connectionFlags({ cluster, redis }: Pick<StocktakeOptions, 'cluster' | 'redis'>) {
  return [
    ...(cluster ? ['--kubeconfig', cluster.kubeconfig] : []),
    ...(redis ? ['--redis-url', redis.url] : []),
  ];
}

/** One role of the built CLI, or `run`, as a child process. */
export class StocktakeProcess {
  /** Every line so far. One that is not JSON has its text as `msg`. */
  readonly logs: LogEntry[] = [];
  readonly daemon: Daemon;
  /** `HOST:PORT` of /healthz, /readyz and /metrics. */
  address = '';

  constructor(command: string, options: StocktakeOptions) {
    const { args = [], nodeArgs = [], cwd = packagePath(), cli = cliPath() } = options;
    const argv = [process.execPath, ...nodeArgs, cli, command, ...connectionFlags(options)];
    this.daemon = new Daemon(`stocktake ${command}`, [...argv, ...args], {
      cwd,
      env: isolatedEnv({ STOCKTAKE_HEALTH_ADDRESS: `${LOOPBACK}:0`, ...options.env }),
      // It may have a private Redis to stop.
      orphanSignal: 'TERM',
      onLine: (line) => {
        const entry = parseLog(line);
        if (entry.msg === 'serving health and metrics') this.address = String(entry.address);
        this.logs.push(entry);
        options.onLine?.(line);
      },
    });
  }

  get pid(): number {
    return this.daemon.pid;
  }

  get exited(): Promise<Exit> {
    return this.daemon.exited;
  }

  /** The HTTP status of a path on the health address, such as `/readyz`. */
  async probe(path: string): Promise<number> {
    const response = await this.fetch(path);
    await response.body?.cancel();
    return response.status;
  }

  async metrics(): Promise<Sample[]> {
    return parseMetrics(await (await this.fetch('/metrics')).text());
  }

  /** The sum of one metric over the series that have these labels. */
  async metric(name: string, labels?: Record<string, string>): Promise<number> {
    return sumOf(await this.metrics(), name, labels);
  }

  async waitForReady(): Promise<void> {
    await this.daemon.waitUntil(async () => (await this.probe('/readyz')) === 200, 120_000);
  }

  signal(signal: NodeJS.Signals): void {
    this.daemon.signal(signal);
  }

  /** Sends SIGTERM, or another signal, and waits for the exit. */
  stop(signal?: NodeJS.Signals): Promise<Exit> {
    return this.daemon.stop(signal, 45_000);
  }

  private async fetch(path: string): Promise<Response> {
    if (!this.address) throw new Error(`${this.daemon.name} has not logged its health address.`);
    return fetch(`http://${this.address}${path}`, { signal: AbortSignal.timeout(20_000) });
  }
}

function parseLog(line: string): LogEntry {
  try {
    return line.startsWith('{') ? (JSON.parse(line) as LogEntry) : { msg: line };
  } catch {
    return { msg: line };
  }
}

/** Starts `run`, `watcher`, `worker`, `status-writer` or `webhook`. Its log level must allow info. */
export async function startStocktake(
  command: string,
  options: StocktakeOptions = {},
): Promise<StocktakeProcess> {
  const started = new StocktakeProcess(command, options);
  await started.daemon.waitUntil(() => started.address !== '', 120_000);
  if (options.waitForReady !== false) await started.waitForReady();
  return started;
}

export interface CliOptions extends Pick<StocktakeOptions, 'cluster' | 'redis' | 'env' | 'cwd'> {
  input?: string;
  /** With true, a non-zero exit throws. */
  reject?: boolean;
}

/** Runs the built CLI to its end. */
export async function runCli(
  args: string[],
  options: CliOptions = {},
): Promise<{ exitCode: number | undefined; stdout: string; stderr: string }> {
  const { input = '', reject = false, cwd = packagePath() } = options;
  const { exitCode, stdout, stderr } = await execa(
    process.execPath,
    [cliPath(), ...args, ...connectionFlags(options)],
    { input, reject, cwd, env: isolatedEnv(options.env), extendEnv: false, timeout: 120_000 },
  );
  return { exitCode, stdout, stderr };
}
