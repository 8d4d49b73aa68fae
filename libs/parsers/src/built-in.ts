import type { KubeObject } from '@stocktake/core';
import { BUILT_IN_KINDS } from './built-in-kinds.ts';
import { Field } from './field.ts';
import { sharedField } from './follower.ts';
import type { ParserKind } from './plugin.ts';
import { readPod } from './pod/requirements.ts';
import type { Component, Findings, Surroundings, WorkloadReader } from './workload.ts';

function statefulParts(spec: Field): Pick<Component, 'followers' | 'cautions'> {
  const message =
    'spec.volumeClaimTemplates: each cluster numbers its pods from 0 and has volumes of its own, ' +
    'so members that form one database or quorum are split; if they do, set stocktake.dev/divide to "false"';
  const hasVolumes = spec.get('volumeClaimTemplates').items().length > 0;
  return {
    followers: sharedField(spec.at(['updateStrategy', 'rollingUpdate', 'partition'])),
    cautions: hasVolumes ? [{ message, ifDivided: true }] : [],
  };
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
    effectiveReplicas: replicas ?? 1,
    replicasSource: replicas === undefined ? 'the default' : '/spec/replicas',
    requirements: pod.requirements,
    pods: [pod],
    ...(workload.kind === 'StatefulSet' && statefulParts(spec)),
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
