import type { ConditionReport, Deployment } from '@stocktake/declarations';
import { isCurrent, type Children } from './children.ts';

export interface Progress {
  state: 'Ready' | 'Reconciling' | 'Stalled' | 'Suspended';
  reason: string;
  message: string;
}

export function conditionsOf({ state, reason, message }: Progress): ConditionReport[] {
  return [
    {
      type: 'Ready',
      status: state === 'Suspended' ? 'Unknown' : state === 'Ready',
      reason,
      message,
    },
    { type: 'Reconciling', status: state === 'Reconciling', reason },
    { type: 'Stalled', status: state === 'Stalled', reason },
  ];
}

const waiting = (message: string): Progress => ({
  state: 'Reconciling',
  reason: 'Progressing',
  message,
});

export function progressOf(wanted: Children, observed: Children): Progress {
  // Until a child reflects the latest spec, its status describes the spec before.
  const behind = (['deployment', 'service', 'ingress'] as const).find(
    (part) => !isCurrent(observed[part], wanted[part]),
  );
  if (behind) return waiting(`Applying spec.${behind}`);
  if (observed.deployment) return rolloutOf(observed.deployment);
  return { state: 'Ready', reason: 'Available', message: 'There are no pods to wait for' };
}

function rolloutOf(deployment: Deployment): Progress {
  const { metadata, spec, status = {} } = deployment;
  if (status.observedGeneration !== metadata.generation) {
    return waiting('Waiting for the rollout to start');
  }
  const { replicas = 0, updatedReplicas = 0, availableReplicas = 0 } = status;
  const count = spec?.replicas ?? 1;
  const message = `${availableReplicas} of ${count} pods are available`;
  if ([replicas, updatedReplicas, availableReplicas].every((actual) => actual === count)) {
    return { state: 'Ready', reason: 'Available', message };
  }
  return failureOf(deployment) ?? waiting(`${message}, and ${updatedReplicas} are up to date`);
}

function failureOf({ status }: Deployment): Progress | undefined {
  const failure = status?.conditions?.find(
    ({ type, status, reason }) =>
      reason === 'ProgressDeadlineExceeded' || (type === 'ReplicaFailure' && status === 'True'),
  );
  if (!failure) return undefined;
  return {
    state: 'Stalled',
    reason: failure.reason ?? failure.type,
    message: failure.message ?? '',
  };
}
