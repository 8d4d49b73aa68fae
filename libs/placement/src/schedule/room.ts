import type { Workload } from '../application/application.ts';
import type { Candidate, Survey } from './survey.ts';

/** Stands in for no limit, and still weighs. */
export const AMPLE = 2 ** 31;
/** How long placed pods may take to show in a predictor's answer. */
const LANDING_MS = 120_000;
/** An agent reports this only where there are some, and the other devices never. */
const REPORTED_DEVICE = 'nvidia.com/gpu';

interface Need {
  /** Replicas that the cluster's figures already allow for. */
  counted: number;
  /** The most replicas, were it alone. */
  capacity: number;
  taken: number;
  /** What each replica takes from each budget that it shares with others. */
  costs: [budget: { left: number }, amount: number][];
}

function scarcestResource(
  { requests }: Workload,
  allocatable: Record<string, number> = {},
): string {
  const pressure = (name: string) => (requests[name] ?? 0) / (allocatable[name] ?? Infinity);
  return Object.keys(requests).reduce((a, b) => (pressure(b) > pressure(a) ? b : a), 'cpu');
}

/** How much of an application fits in one cluster, with all its workloads taken together. */
export class Room {
  /** Nothing says that a node there fits what the workloads select. */
  readonly isGuess: boolean;
  readonly #needs = new Map<Workload, Need>();
  readonly #budgets = new Map<string, { left: number }>();

  constructor(
    private readonly candidate: Candidate,
    private readonly survey: Survey,
  ) {
    const { predicted, allocatable } = candidate.cluster;
    const { workloads } = survey.application;
    if (predicted) this.#readPredicted(predicted);
    else this.#readReported();
    const selectsNodes = ({ requirements: { nodeSelector, affinity } }: Workload) =>
      nodeSelector ?? affinity?.nodeAffinity?.requiredDuringSchedulingIgnoredDuringExecution;
    this.isGuess = !predicted && (!allocatable || workloads.some(selectsNodes));
    for (const workload of workloads)
      this.take(workload, survey.holdings.of(workload, candidate.key));
  }

  capacity(workload: Workload): number {
    return this.#needs.get(workload)?.capacity ?? 0;
  }

  /** The most replicas beside what the other workloads have taken, and never fewer than it has. */
  most(workload: Workload): number {
    const { counted = 0, taken = 0, capacity = 0, costs = [] } = this.#needs.get(workload) ?? {};
    let most = capacity;
    for (const [{ left }, amount] of costs)
      most = Math.min(most, Math.max(taken, counted) + Math.floor(left / amount));
    return Math.max(most, taken);
  }

  take(workload: Workload, replicas: number): void {
    const need = this.#needs.get(workload);
    if (!need) return;
    const more = Math.max(replicas, need.counted) - Math.max(need.taken, need.counted);
    for (const [budget, amount] of need.costs) budget.left -= more * amount;
    need.taken = replicas;
  }

  /** Takes at least this much of every workload. False if one does not fit. */
  reserve(replicasOf: (workload: Workload) => number): boolean {
    let fits = true;
    for (const [workload, { taken }] of this.#needs) {
      const replicas = Math.max(taken, replicasOf(workload));
      fits &&= replicas <= this.most(workload);
      this.take(workload, replicas);
    }
    return fits;
  }

  /** A predictor's answer leaves out the pods that run, but not those still on their way. */
  #running(workload: Workload): number {
    const { holdings, now } = this.survey;
    const held = holdings.of(workload, this.candidate.key);
    const ready = this.candidate.cluster.delivery?.workloads[workload.key]?.ready;
    const { shortSince = -Infinity } = holdings.present.memory ?? {};
    return Math.min(held, ready ?? (now - shortSince > LANDING_MS ? held : 0));
  }

  /**
   * Each answer is for one workload alone. Workloads that select the same nodes compete for the
   * resource that limits them, of which there is at least as much as any answer implies.
   */
  #readPredicted(predicted: Record<string, number>): void {
    const { workloads } = this.survey.application;
    const free = (workload: Workload) =>
      Math.floor((predicted[workload.key] ?? 0) / workload.podsPerReplica);
    const budgetOf = (workload: Workload, resource: string) => `${workload.nodePool} ${resource}`;
    for (const workload of workloads) {
      const resource = scarcestResource(workload, this.candidate.cluster.allocatable);
      this.#budgets.set(budgetOf(workload, resource), { left: 0 });
    }
    for (const workload of workloads) {
      const costs = this.#costsOf(workload, (resource) => budgetOf(workload, resource));
      for (const [budget, amount] of costs)
        budget.left = Math.max(budget.left, free(workload) * amount);
      this.#add(workload, this.#running(workload), free(workload), costs);
    }
  }

  #readReported(): void {
    const { allocatable } = this.candidate.cluster;
    for (const [resource, left] of Object.entries(
      allocatable ? { [REPORTED_DEVICE]: 0, ...allocatable } : {},
    ))
      this.#budgets.set(resource, { left });
    for (const workload of this.survey.application.workloads) {
      const costs = this.#costsOf(workload, (resource) => resource);
      const fitting = costs.map(([{ left }, amount]) => Math.floor(left / amount));
      this.#add(workload, 0, Math.min(AMPLE, ...fitting), costs);
    }
  }

  #costsOf({ requests }: Workload, budgetOf: (resource: string) => string): Need['costs'] {
    const costs: Need['costs'] = [];
    for (const resource in requests) {
      const [budget, amount] = [this.#budgets.get(budgetOf(resource)), requests[resource]];
      if (budget && amount) costs.push([budget, amount]);
    }
    return costs;
  }

  #add(workload: Workload, counted: number, free: number, costs: Need['costs']): void {
    const nodes = workload.isOnePerNode ? this.candidate.cluster.nodes : undefined;
    const capacity = Math.min(
      counted + free,
      Math.floor((nodes ?? AMPLE) / workload.podsPerReplica),
    );
    this.#needs.set(workload, { counted, capacity, taken: 0, costs });
  }
}
