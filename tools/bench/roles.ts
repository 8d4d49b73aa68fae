import {
  startRedis,
  startStocktake,
  type RedisServer,
  type StocktakeProcess,
} from '../control-plane/index.ts';
import type { Hub } from './hub.ts';
import { usageOf, type Usage } from './usage.ts';

const NAMES = ['watcher', 'worker', 'status-writer'] as const;

/** The three roles as separate processes on one Redis, as the chart runs them. */
export class Roles {
  readonly #running = new Map<string, StocktakeProcess>();

  private constructor(
    private readonly hub: Hub,
    readonly redis: RedisServer,
    private readonly args: string[],
  ) {}

  /** Returns once every inventory exists and nothing more is being written. */
  static async start(hub: Hub, args = ['--controllers=feed-inventory']): Promise<Roles> {
    const roles = new Roles(hub, await startRedis(), args);
    await Promise.all(NAMES.map((name) => roles.restart(name)));
    await hub.converged();
    await hub.quiet();
    return roles;
  }

  async halt(name: (typeof NAMES)[number]): Promise<void> {
    await this.#running.get(name)?.stop();
  }

  async redisMiB(): Promise<number> {
    return (
      Number(/used_memory:(\d+)/.exec(await this.redis.command('info', 'memory'))?.[1]) / 2 ** 20
    );
  }

  async restart(name: (typeof NAMES)[number], waitForReady = true): Promise<StocktakeProcess> {
    await this.halt(name);
    const started = await startStocktake(name, {
      cluster: this.hub.cluster,
      redis: this.redis,
      args: this.args,
      waitForReady,
    });
    this.#running.set(name, started);
    return started;
  }

  async depth(): Promise<number> {
    return (await this.#running.get('watcher')?.metric('workqueue_depth')) ?? NaN;
  }

  usage(): [name: string, Usage][] {
    return [...this.#running, ['Redis', this.redis] as const].map(([name, { pid }]) => [
      name,
      usageOf(pid),
    ]);
  }

  async stop(): Promise<void> {
    await Promise.all([...this.#running.values()].map((running) => running.stop()));
    await this.redis.stop();
  }
}
