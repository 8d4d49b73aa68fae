import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { Daemon } from './daemon.ts';
import { freePort, LOOPBACK, retryOnPortRace } from './ports.ts';
import { ensureRedis } from './programs.ts';
import { removeFolder, temporaryFolder } from './temporary.ts';

export interface RedisOptions {
  /** Further arguments of redis-server, such as `['--maxmemory', '1mb']`. */
  args?: string[];
  /** A configuration file, which Sentinel cannot start without. */
  configFile?: string;
  password?: string;
  /** Default: a free one. */
  port?: number;
}

/** A real redis-server on loopback that keeps nothing on disk. */
export class RedisServer {
  readonly url: string;
  private daemon?: Daemon;
  private dir?: string;

  constructor(
    readonly port: number,
    private readonly options: RedisOptions,
  ) {
    const credentials = options.password ? `:${encodeURIComponent(options.password)}@` : '';
    this.url = `redis://${credentials}${LOOPBACK}:${port}`;
  }

  get pid(): number {
    return this.daemon?.pid ?? -1;
  }

  /** Runs one command through redis-cli and returns what it prints. */
  async command(...args: string[]): Promise<string> {
    const env = { REDISCLI_AUTH: this.options.password };
    return (await execa('redis-cli', ['-h', LOOPBACK, '-p', `${this.port}`, ...args], { env }))
      .stdout;
  }

  async flush(): Promise<void> {
    await this.command('flushall');
  }

  signal(signal: NodeJS.Signals): void {
    this.daemon?.signal(signal);
  }

  async snapshot(): Promise<Buffer> {
    await this.command('save');
    return readFileSync(join(this.dir ?? '', 'dump.rdb'));
  }

  /** Stops it if it runs, and starts it on the same port, empty or from a snapshot. */
  async restart(snapshot?: Buffer): Promise<void> {
    await this.stop();
    const { args = [], configFile, password } = this.options;
    this.dir = temporaryFolder('redis');
    if (snapshot) writeFileSync(join(this.dir, 'dump.rdb'), snapshot);
    const daemon = new Daemon('redis-server', [
      'redis-server',
      ...(configFile ? [configFile] : []),
      ...['--bind', LOOPBACK, '--port', `${this.port}`, '--dir', this.dir, '--save', ''],
      ...(password ? ['--requirepass', password] : []),
      ...args,
    ]);
    this.daemon = daemon;
    try {
      await daemon.waitUntil(() => /Ready to accept|Sentinel ID is/i.test(daemon.tail(200)));
    } catch (error) {
      await this.stop();
      throw error;
    }
  }

  async stop(): Promise<void> {
    await this.daemon?.stop('SIGKILL');
    if (this.dir) removeFolder(this.dir);
  }
}

export async function startRedis(options: RedisOptions = {}): Promise<RedisServer> {
  await ensureRedis();
  return retryOnPortRace(async () => {
    const server = new RedisServer(options.port ?? (await freePort()), options);
    await server.restart();
    return server;
  });
}
