import type { KubeObject } from '@stocktake/sdk';
import { BUILT_IN_KINDS } from './built-in-kinds.ts';
import { Field } from './field.ts';
import type { ParserKind } from './plugin.ts';
import { readPod } from './pod/requirements.ts';
import type { Findings, WorkloadReader } from './workload.ts';

function read(workload: KubeObject): Findings {
  const spec = Field.root(workload).get('spec');
  const replicas = spec.get('replicas').count();
  const pod = readPod({ podSpec: spec.get('template').get('spec') });
  const component = {
    name: 'main',
    replicas,
    replicaPointer: '/spec/replicas',
    effectiveReplicas: replicas ?? 1,
    replicasSource: replicas === undefined ? 'the default' : '/spec/replicas',
    requirements: pod.requirements,
    pods: [pod],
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
