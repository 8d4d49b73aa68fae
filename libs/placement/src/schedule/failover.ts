import type { Holdings } from './holdings.ts';
import type { Absence, Cluster } from './model.ts';
import type { Policy } from './policy.ts';
import { toleratedMs, UNSCHEDULABLE } from './taints.ts';

/** Even a mark that is old gets this long, for the marks on other clusters to arrive. */
const CONFIRM_MS = 5000;
const DEFAULT_HEARTBEAT_MS = 180_000;

/**
 * - `waiting`: it is lost, and keeps its share for now.
 * - `suspect`: so are most others, which looks like a fault of the hub.
 * - `gone`: it is lost, and has no share.
 * - `returning`: it is well again, but not for long enough.
 */
export interface Health {
  state: 'well' | 'waiting' | 'suspect' | 'gone' | 'returning';
  absence?: Absence;
  /** When the state changes by itself. */
  dueAt?: number;
}

/** Judges each cluster by how long it has been lost or well. */
export class Failover {
  readonly #absences: Record<string, Absence>;
  /** Lost, and not already written off. */
  readonly #quiet: Cluster[];
  readonly #wellCount: number;

  constructor(
    private readonly policy: Policy,
    fleet: readonly Cluster[],
    private readonly holdings: Holdings,
    private readonly now: number,
  ) {
    this.#absences = holdings.present.memory?.absences ?? {};
    this.#quiet = fleet.filter(({ key, lost }) => lost && !this.#absences[key]?.gaveUp);
    this.#wellCount = fleet.filter(({ lost }) => !lost).length;
  }

  healthOf(cluster: Cluster): Health {
    const earlier = this.#absences[cluster.key];
    const isLost = cluster.lost !== undefined && !this.#toleratesLoss(cluster);
    if (!isLost) return earlier?.gaveUp ? this.#afterReturn(earlier) : { state: 'well' };
    if (earlier?.gaveUp) return { state: 'gone', absence: { ...earlier, wellAt: undefined } };
    return this.holdings.isBound(cluster.key)
      ? this.#whileLost(cluster, earlier)
      : { state: 'gone' };
  }

  #toleratesLoss({ taints }: Cluster): boolean {
    const mark = taints.find(({ key }) => key === UNSCHEDULABLE);
    const taint = mark ?? { key: UNSCHEDULABLE, effect: 'NoSchedule' };
    return toleratedMs(taint, this.policy.tolerations) === Infinity;
  }

  #afterReturn(earlier: Absence): Health {
    const wellAt = earlier.wellAt ?? this.now;
    const dueAt = wellAt + (this.policy.failoverAfterMs ?? 0);
    const absence = { ...earlier, wellAt };
    return this.now < dueAt ? { state: 'returning', absence, dueAt } : { state: 'well', absence };
  }

  #whileLost(cluster: Cluster, earlier: Absence | undefined): Health {
    const { now } = this;
    const wait = this.policy.failoverAfterMs;
    if (wait === undefined) return { state: 'waiting' };
    const marked = Math.max(cluster.lost?.markedAt ?? now, now - wait + CONFIRM_MS);
    // Once the hub is cleared, the agents need as long again to report.
    const lostAt = earlier?.isSuspect ? now : (earlier?.lostAt ?? Math.min(marked, now));
    if (this.#wentQuietWithMost(cluster, wait))
      return { state: 'suspect', absence: { lostAt: earlier?.lostAt ?? lostAt, isSuspect: true } };
    if (now < lostAt + wait) return { state: 'waiting', absence: { lostAt }, dueAt: lostAt + wait };
    const gaveUp = Math.max(1, this.holdings.mostIn(cluster.key));
    return { state: 'gone', absence: { lostAt, gaveUp } };
  }

  #wentQuietWithMost({ lost, heartbeatMs = DEFAULT_HEARTBEAT_MS }: Cluster, wait: number): boolean {
    if (this.#quiet.length <= Math.max(1, this.#wellCount)) return false;
    const window = Math.max(wait, 2 * heartbeatMs);
    const alongside = this.#quiet.filter(({ key, lost: other }) => {
      const [mine, theirs] = [lost?.lastHeardAt, other?.lastHeardAt];
      if (this.holdings.isBound(key) || mine === undefined || theirs === undefined) return true;
      return Math.abs(mine - theirs) <= window;
    });
    return alongside.length > Math.max(1, this.#wellCount);
  }
}
