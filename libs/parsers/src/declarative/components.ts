import type { Field } from '../field.ts';
import {
  readPod,
  replicaRequirements,
  type PodFields,
  type PodGroup,
} from '../pod/requirements.ts';
import type { FieldPath } from '../pointer.ts';
import { readyAt, readyBy } from '../readiness.ts';
import type { Component } from '../workload.ts';
import { readCautions, readFollowers } from './rules.ts';
import type { Scope } from './scope.ts';
import { looksLikePointer, POD_KEYS, type ComponentSpec, type PodSpec } from './spec.ts';
import { readWrapped } from './wrapped.ts';

const MAX_COMPONENTS = 1000;

function readPods(pod: PodSpec, scope: Scope, path: FieldPath): PodGroup[] {
  const count =
    pod.count === undefined ? 1 : (scope.resolve(pod.count, [...path, 'count']).count() ?? 1);
  if (count === 0) return [];
  const fields: PodFields = {};
  let labels = pod.podLabels ? scope.resolve(pod.podLabels, [...path, 'podLabels']) : undefined;
  for (const key of POD_KEYS) {
    const source = pod[key];
    if (source === undefined) continue;
    const field = scope.resolve(source, [...path, key]);
    // A mistyped pointer must not pass for a pod that needs nothing.
    if (key.startsWith('pod') && looksLikePointer(source) && !field.present) {
      field.fail(
        `the pod ${key === 'podSpec' ? 'spec' : 'template'} is missing`,
        `add it, or correct the parser's ${key}`,
      );
    }
    if (key === 'podTemplate') {
      fields.podSpec = field.get('spec');
      labels ??= field.get('metadata').get('labels');
    } else {
      fields[key] = field;
    }
  }
  const { findObject } = scope.surroundings;
  return [readPod(fields, { name: pod.name, count, labels, findObject })];
}

function readCounts(spec: ComponentSpec, scope: Scope, path: FieldPath) {
  const stated =
    spec.replicas === undefined ? undefined : scope.resolve(spec.replicas, [...path, 'replicas']);
  const replicas = stated?.count();
  const computed = spec.effectiveReplicas
    ? scope.resolve(spec.effectiveReplicas, [...path, 'effectiveReplicas'])
    : undefined;
  const effectiveReplicas = computed?.count() ?? replicas ?? spec.defaultReplicas;
  const origin = replicas !== undefined && replicas === effectiveReplicas ? stated : computed;
  const replicasSource = origin?.present ? origin.source : 'the default';
  const { defaultReplicas, leastReplicas } = spec;
  const replicaPointer = stated?.pointer;
  return {
    replicas,
    replicaPointer,
    effectiveReplicas,
    replicasSource,
    defaultReplicas,
    leastReplicas,
  };
}

function readinessOf({ readyReplicas }: ComponentSpec, scope: Scope, path: FieldPath) {
  if (readyReplicas === undefined) return undefined;
  return looksLikePointer(readyReplicas)
    ? readyAt(readyReplicas)
    : readyBy((status) =>
        scope.withStatus(status).resolve(readyReplicas, [...path, 'readyReplicas']),
      );
}

function readComponent(
  name: string,
  spec: ComponentSpec,
  outer: Scope,
  path: FieldPath,
): Component[] {
  if (!outer.holds(spec.when, [...path, 'when'])) return [];
  const scope = outer.withVariables(spec.variables, path);
  const cautions = readCautions(spec.cautions, scope, path);
  const wrapped = spec.workload ? scope.resolve(spec.workload, [...path, 'workload']) : undefined;
  if (wrapped?.present) {
    const hasOwnPods = spec.pods !== undefined || POD_KEYS.some((key) => spec[key]);
    const inner = readWrapped(wrapped, scope, { name, cautions, hasOwnPods });
    if (inner) return inner;
  }
  const counts = { ...readCounts(spec, scope, path), readyIn: readinessOf(spec, scope, path) };
  const pods =
    spec.pods?.flatMap((pod, at) => readPods(pod, scope, [...path, 'pods', at])) ??
    readPods({ ...spec, name: 'pod' }, scope, path);
  const followers = readFollowers(spec.follow, scope, path);
  return [{ name, ...counts, requirements: replicaRequirements(pods), pods, followers, cautions }];
}

function entriesOf(collection: Field): [string | number, Field][] {
  const entries = Array.isArray(collection.value)
    ? [...collection.items().entries()]
    : collection.entries();
  if (entries.length > MAX_COMPONENTS)
    collection.fail(`it has ${entries.length} components`, `keep to ${MAX_COMPONENTS}`);
  return entries;
}

/** The components that one entry of `components`, or a parser without that list, describes. */
export function readComponents(spec: ComponentSpec, scope: Scope, path: FieldPath): Component[] {
  if (spec.forEach === undefined) return readComponent(spec.name ?? 'main', spec, scope, path);
  return entriesOf(scope.resolve(spec.forEach, [...path, 'forEach'])).flatMap(([key, item]) => {
    const inner = scope.with({ item, key });
    const stated = spec.nameFrom
      ? inner.resolve(spec.nameFrom, [...path, 'nameFrom']).string()
      : undefined;
    const name = stated ?? (typeof key === 'string' ? key : `${spec.name ?? 'component'}-${key}`);
    return readComponent(name, spec, inner, path);
  });
}
