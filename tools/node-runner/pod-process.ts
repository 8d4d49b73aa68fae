import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Probe } from 'kubernetes-types/core/v1.js';
import { Daemon, LOOPBACK } from '../control-plane/index.ts';
import { prepareLaunch, type Launch, type Machine } from './launch.ts';
import type { Pod } from './pod.ts';
import { writeVolumes } from './volumes.ts';

const PROBE_EVERY_MS = 300;
const PRE_STOP_MS = 500;

async function passes({ httpGet, tcpSocket }: Probe, { ports }: Launch): Promise<boolean> {
  const port = ports.get(httpGet?.port ?? tcpSocket?.port ?? '') ?? 0;
  if (httpGet) {
    const response = await fetch(`http://${LOOPBACK}:${port}${httpGet.path}`, {
      signal: AbortSignal.timeout(10_000),
    });
    await response.text();
    return response.ok;
  }
  const socket = connect(port, LOOPBACK);
  await once(socket, 'connect').finally(() => socket.destroy());
  return true;
}

/** One Pod's life as a local process: started, probed, restarted and stopped as a kubelet would. */
export class PodProcess {
  readonly startedAt = new Date();
  launch?: Launch;
  isReady = false;
  #isStopping = false;
  #daemon?: Daemon;
  readonly #life: Promise<void>;

  constructor(
    readonly pod: Pod,
    private readonly machine: Machine,
  ) {
    this.#life = this.#live();
  }

  get isStopping(): boolean {
    return this.#isStopping;
  }

  get pid(): number | undefined {
    return this.#daemon?.running ? this.#daemon.pid : undefined;
  }

  async stop(graceSeconds: number): Promise<void> {
    this.#isStopping = true;
    this.isReady = false;
    // A Service drops the pod at once here, so a moment does for the whole of its preStop sleep.
    if (graceSeconds > 0 && this.pod.spec.containers[0].lifecycle?.preStop)
      await sleep(PRE_STOP_MS);
    await this.#daemon?.stop('SIGTERM', graceSeconds * 1000);
    await this.#life;
  }

  async #live(): Promise<void> {
    while (!this.#isStopping) {
      try {
        const launch = (this.launch = await prepareLaunch(this.pod, this.machine));
        if (this.#isStopping) return;
        const code = await this.#runOnce(launch);
        if (this.pod.spec.restartPolicy === 'Never')
          return await this.#report(code === 0 ? 'Succeeded' : 'Failed');
      } catch (error) {
        // A Secret that it needs may not be there yet, so it is tried again.
        console.log(`${this.pod.metadata.name} cannot start: ${String(error)}`);
      }
      if (!this.#isStopping) await sleep(1000);
    }
  }

  async #runOnce(launch: Launch): Promise<number | null> {
    const daemon = new Daemon(this.pod.metadata.name, launch.argv, launch);
    this.#daemon = daemon;
    const { startupProbe, livenessProbe, readinessProbe } = this.pod.spec.containers[0];
    const probes = [startupProbe, livenessProbe, readinessProbe].filter(
      (probe) => probe !== undefined,
    );
    await this.#report('Running');
    while (daemon.running) {
      const results = await Promise.all(
        probes.map((probe) => passes(probe, launch).catch(() => false)),
      );
      const isReady = results.every(Boolean) && !this.#isStopping;
      if (isReady !== this.isReady) {
        this.isReady = isReady;
        await this.#report('Running');
      }
      await writeVolumes(this.machine.cluster, this.pod, launch.root).catch(() => undefined);
      await Promise.race([sleep(isReady ? 5 * PROBE_EVERY_MS : PROBE_EVERY_MS), daemon.exited]);
    }
    this.isReady = false;
    return (await daemon.exited).code;
  }

  /** No IP is reported, so that nothing can be sent to one. */
  async #report(phase: 'Running' | 'Succeeded' | 'Failed'): Promise<void> {
    const status = this.isReady ? 'True' : 'False';
    const lastTransitionTime = new Date().toISOString().replace(/\.\d+/, '');
    const conditions = ['Ready', 'ContainersReady'].map((type) => ({
      type,
      status,
      lastTransitionTime,
    }));
    // The Pod may be gone already.
    await this.machine.cluster
      .patch(
        this.pod,
        { status: { phase, conditions, startTime: this.startedAt } },
        { subresource: 'status' },
      )
      .catch(() => undefined);
  }
}
