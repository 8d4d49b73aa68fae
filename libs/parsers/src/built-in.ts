import type { KubeObject } from '@stocktake/core';
import { BUILT_IN_KINDS } from './built-in-kinds.ts';
import { Field } from './field.ts';
import { sharedField, type Follower } from './follower.ts';
import type { ParserKind } from './plugin.ts';
import { readPod } from './pod/requirements.ts';
import { readyAt } from './readiness.ts';
import type { Component, Findings, Surroundings, WorkloadReader } from './workload.ts';

const VOLUMES =
  'spec.volumeClaimTemplates: each cluster numbers its pods from 0 and has volumes of its own, ' +
  'so members that form one database or quorum are split; keep them in one cluster with ' +
  'spec.schedulerName: stocktake on the Subscription, or set stocktake.dev/divide to "true" if they are independent';

const READY = readyAt('/status/readyReplicas');

function statefulParts(spec: Field): Pick<Component, 'followers' | 'cautions'> {
  const rolling = spec.at(['updateStrategy', 'rollingUpdate']);
  const hasVolumes = spec.get('volumeClaimTemplates').items().length > 0;
  return {
    followers: [...sharedField(rolling.get('partition')), ...unavailableLimit(rolling)],
    cautions: hasVolumes ? [{ message: VOLUMES, ifSplit: true }] : [],
  };
}

/** At least 1 each, or a rollout could never start. */
function unavailableLimit(rolling: Field): Follower[] {
  return sharedField(rolling.get('maxUnavailable'), 1);
}

function read(workload: KubeObject, { findObject }: Surroundings): Findings {
  const spec = Field.root(workload).get('spec');
  const replicas = spec.get('replicas').count();
  const template = spec.get('template');
  const pod = readPod(
    { podSpec: template.get('spec') },
    { labels: template.get('metadata').get('labels'), findObject },
  );
  const component = {
    name: 'main',
    replicas,
    replicaPointer: '/spec/replicas',
    defaultReplicas: 1,
    effectiveReplicas: replicas ?? 1,
    replicasSource: replicas === undefined ? 'the default' : '/spec/replicas',
    readyIn: READY,
    requirements: pod.requirements,
    pods: [pod],
    ...(workload.kind === 'StatefulSet'
      ? statefulParts(spec)
      : { followers: unavailableLimit(spec.at(['strategy', 'rollingUpdate'])) }),
  };
  return { components: [component] };
}

export const builtInReaders = Object.entries(BUILT_IN_KINDS).flatMap(([kind, apiVersions]) =>
  apiVersions.map((apiVersion): [ParserKind, WorkloadReader] => {
    const [group = '', version] = apiVersion.split('/');
    return [
      { group, version, kind },
      { name: kind.toLowerCase(), origin: 'built-in', read },
    ];
  }),
);
