import { Foo } from '@stocktake/controllers';
import { groupOf, isRecord, type KubeObject } from '@stocktake/core';
import { listAt, recordAt, textAt } from '@stocktake/placement';

// The hub stores what a dry run of the create gives, so the API server's defaults are in a Manifest.

const SKIP_VALIDATING = 'apps.clusternet.io/skip-validating';
const COUNTED = [
  'apps/v1 Deployment',
  'apps/v1 ReplicaSet',
  'apps/v1 StatefulSet',
  'v1 ReplicationController',
  `${Foo.apiVersion} ${Foo.kind}`,
];

function withSchemaDefaults(value: unknown, schema: unknown): unknown {
  if (Array.isArray(value))
    return value.map((item) => withSchemaDefaults(item, recordAt(schema, 'items')));
  if (!isRecord(value)) return value;
  const filled = Object.entries(recordAt(schema, 'properties')).map(([key, part]) => [
    key,
    withSchemaDefaults(Object.hasOwn(value, key) ? value[key] : recordAt(part).default, part),
  ]);
  return { ...value, ...Object.fromEntries(filled.filter(([, part]) => part !== undefined)) };
}

function schemaOf({ apiVersion, kind }: KubeObject, crds: readonly KubeObject[]): unknown {
  const crd = crds.find(
    (one) =>
      textAt(one, 'spec', 'group') === groupOf(apiVersion) &&
      textAt(one, 'spec', 'names', 'kind') === kind,
  );
  const version = listAt(crd, 'spec', 'versions').find((one) =>
    apiVersion.endsWith(`/${textAt(one, 'name')}`),
  );
  return recordAt(version, 'schema', 'openAPIV3Schema');
}

/** Fills in the counts of Kubernetes' own kinds, and the defaults of a CRD that is among the files. */
export function withDefaults(
  object: KubeObject & { spec?: unknown },
  crds: readonly KubeObject[],
): unknown {
  const { apiVersion, kind, metadata, spec } = object;
  if (!isRecord(spec) || metadata.annotations?.[SKIP_VALIDATING] === 'true') return object;
  if (COUNTED.includes(`${apiVersion} ${kind}`))
    return { ...object, spec: { replicas: 1, ...spec } };
  if (apiVersion === 'batch/v1' && kind === 'Job' && spec.parallelism === undefined)
    return { ...object, spec: { parallelism: 1, completions: 1, ...spec } };
  return withSchemaDefaults(object, schemaOf(object, crds));
}
