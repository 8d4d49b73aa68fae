import type { Field } from '../field.ts';
import { addInto, raiseTo, readAmounts, type Amounts } from './resource-list.ts';

export type Side = 'requests' | 'limits';

/** One thing in a pod that asks for resources. */
export interface Term extends Record<Side, Amounts> {
  name: string;
  role: 'container' | 'sidecar' | 'init';
  /** Resources whose request is the limit, because none was stated. */
  defaulted: string[];
}

export interface PodTerms {
  /** Containers first, then init containers in their order. */
  containers: Term[];
  podLevel: Record<Side, Amounts>;
  overhead: Amounts;
}

export function readTerm(name: string, role: Term['role'], resources: Field): Term {
  const requests = readAmounts(resources.get('requests'));
  const limits = readAmounts(resources.get('limits'));
  const defaulted: string[] = [];
  for (const [resource, limit] of limits) {
    if (requests.has(resource)) continue;
    requests.set(resource, limit);
    defaulted.push(resource);
  }
  return { name, role, requests, limits, defaulted };
}

function readContainer(container: Field, role: Term['role']): Term {
  const name = container.get('name').value;
  return readTerm(typeof name === 'string' ? name : 'unnamed', role, container.get('resources'));
}

function isHugePages(resource: string): boolean {
  return resource.startsWith('hugepages-');
}

function readPodLevel(list: Field): Amounts {
  const amounts = readAmounts(list);
  for (const name of amounts.keys()) {
    if (name !== 'cpu' && name !== 'memory' && !isHugePages(name)) amounts.delete(name);
  }
  return amounts;
}

export function readPodTerms(spec: Field): PodTerms {
  const regular = spec.get('containers').items();
  const init = spec.get('initContainers').items();
  const resources = spec.get('resources');
  return {
    containers: [
      ...regular.map((container) => readContainer(container, 'container')),
      ...init.map((container) => {
        const restarts = container.get('restartPolicy').string() === 'Always';
        return readContainer(container, restarts ? 'sidecar' : 'init');
      }),
    ],
    podLevel: {
      requests: readPodLevel(resources.get('requests')),
      limits: readPodLevel(resources.get('limits')),
    },
    overhead: readAmounts(spec.get('overhead')),
  };
}

/** The larger of what runs together and the worst moment of start-up. */
export function containerTotal(containers: readonly Term[], side: Side): Amounts {
  const running: Amounts = new Map();
  const sidecars: Amounts = new Map();
  const startUp: Amounts = new Map();
  for (const container of containers) {
    const amounts = container[side];
    if (container.role !== 'init') addInto(running, amounts);
    if (container.role === 'sidecar') addInto(sidecars, amounts);
    if (container.role !== 'init') continue;
    // Sidecars that the init container leaves unmentioned never outweigh what runs later.
    for (const [name, own] of amounts) {
      const beside = sidecars.get(name);
      raiseTo(startUp, new Map([[name, beside ? own.plus(beside) : own]]));
    }
  }
  raiseTo(running, startUp);
  return running;
}

/** The pod-level resources once the API server has filled in each side from the other. */
export function defaultedPodLevel({ containers, podLevel }: PodTerms): Record<Side, Amounts> {
  if (podLevel.requests.size + podLevel.limits.size === 0) return podLevel;
  const [requests, limits] = [new Map(podLevel.requests), new Map(podLevel.limits)];
  const containerLimits = containerTotal(containers, 'limits');
  const fill = (side: Amounts, from: Amounts, isWanted: (name: string) => boolean) => {
    for (const [name, amount] of from)
      if (!side.has(name) && isWanted(name)) side.set(name, amount);
  };
  // Huge pages cannot be overcommitted, so their request follows the limit, not the containers.
  fill(limits, containerLimits, (name) => isHugePages(name) && !requests.has(name));
  fill(
    requests,
    containerTotal(containers, 'requests'),
    (name) => name === 'cpu' || name === 'memory',
  );
  fill(requests, limits, () => true);
  for (const [name, request] of requests) {
    const limit =
      containers.every((container) => container.limits.has(name)) && containerLimits.get(name);
    if (limit && !limits.has(name)) limits.set(name, request.compare(limit) > 0 ? request : limit);
  }
  return { requests, limits };
}

/** What kube-scheduler reserves for the pod, once the API server has applied its defaults. */
export function podTotals(terms: PodTerms): Record<Side, Amounts> {
  const { containers, overhead } = terms;
  const podLevel = defaultedPodLevel(terms);
  const requests = new Map([...containerTotal(containers, 'requests'), ...podLevel.requests]);
  const limits = new Map([...containerTotal(containers, 'limits'), ...podLevel.limits]);

  addInto(requests, overhead);
  for (const [name, extra] of overhead) {
    const limit = limits.get(name);
    if (limit && !limit.isZero) limits.set(name, limit.plus(extra));
  }
  return { requests, limits };
}
