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

/** Whether a pod-level limit stands in for the request. Huge pages cannot be overcommitted. */
export function limitBecomesRequest(resource: string, containerRequests: Amounts): boolean {
  return isHugePages(resource) || !containerRequests.has(resource);
}

/** What kube-scheduler reserves for the pod, once the API server has applied its defaults. */
export function podTotals({ containers, podLevel, overhead }: PodTerms): Record<Side, Amounts> {
  const requests = containerTotal(containers, 'requests');
  const limits = containerTotal(containers, 'limits');
  for (const [name, limit] of podLevel.limits) {
    limits.set(name, limit);
    if (limitBecomesRequest(name, requests)) requests.set(name, limit);
  }
  for (const [name, request] of podLevel.requests) requests.set(name, request);

  addInto(requests, overhead);
  for (const [name, extra] of overhead) {
    const limit = limits.get(name);
    if (limit && !limit.isZero) limits.set(name, limit.plus(extra));
  }
  return { requests, limits };
}
