import { groupOf } from '@stocktake/core';
import type { Field } from '@stocktake/parsers';
import type { GroupKind } from '../identity.ts';
import { portions, portionsOfAtLeast, type Spread } from './apportion.ts';
import { asText, numberShare, whereIdle, type FieldShare } from './field-share.ts';

/** A feed that sets the count of another. */
export interface Autoscaler {
  /** In the autoscaler's own namespace. An absent group matches any. */
  target: Pick<GroupKind, 'kind'> & { group?: string; name: string };
  /** In replicas. Absent when something else, such as a webhook, decides. */
  range?: { min: number; max: number };
  /** The count to divide, given the one that the target states. */
  countFor?: (stated: number | undefined) => number;
  /** The fewest replicas that it lets each cluster run. */
  floors?(spread: Spread): number[];
  share(spread: Spread): FieldShare[];
  /** What cannot be shared, and the consequence. */
  caution?: string;
}

const KEDA_DEFAULT_MAX = 100;
const KEDA_PAUSED = ['metadata', 'annotations', 'autoscaling.keda.sh/paused-replicas'];

/** At least 1, or no cluster would be left to scale up. */
export function within({ min, max }: { min: number; max: number }) {
  return (stated = 0) => Math.min(Math.max(stated, min, 1), Math.max(max, 1));
}

export function required<T>(field: Field, value: T | undefined): T {
  return value ?? field.fail('it is missing', 'add it');
}

function targetOf(reference: Field, fallback: Partial<GroupKind> = {}): Autoscaler['target'] {
  const apiVersion = reference.get('apiVersion').string();
  const [kind, name] = [reference.get('kind'), reference.get('name')];
  return {
    group: apiVersion ? groupOf(apiVersion) : fallback.group,
    kind: required(kind, kind.string() ?? fallback.kind),
    name: required(name, name.string()),
  };
}

function ceilings(max: number, spread: Spread, floors: number[]): number[] {
  return portionsOfAtLeast(
    max,
    spread,
    floors.map((floor) => Math.max(floor, 1)),
  );
}

export function readHorizontalPodAutoscaler(object: Field): Autoscaler {
  const spec = object.get('spec');
  const [minField, maxField] = [spec.get('minReplicas'), spec.get('maxReplicas')];
  const [min, max] = [minField.count() ?? 1, required(maxField, maxField.count())];
  // With a minimum of 1 it leaves a target of 0 replicas alone, which is how an idle cluster stays so.
  const floors = (spread: Spread) =>
    portionsOfAtLeast(min, spread, Math.min(min, 1)).map((part, at) =>
      spread.shares[at] ? part : 1,
    );
  return {
    target: targetOf(spec.get('scaleTargetRef')),
    range: { min, max },
    // A count of 0 is how Kubernetes switches an autoscaler off.
    countFor: (stated) => (stated === 0 && min > 0 ? 0 : within({ min, max })(stated)),
    floors,
    share: (spread) => [
      numberShare(minField.path, min, floors(spread)),
      numberShare(maxField.path, max, ceilings(max, spread, floors(spread)), 1),
    ],
  };
}

export function readScaledObject(object: Field): Autoscaler {
  const spec = object.get('spec');
  const [minField, maxField] = [spec.get('minReplicaCount'), spec.get('maxReplicaCount')];
  const [min, max] = [minField.count() ?? 0, maxField.count() ?? KEDA_DEFAULT_MAX];
  const fallbackField = spec.at(['fallback', 'replicas']);
  const fallback = fallbackField.count();
  // KEDA wants the idle count below the minimum.
  const least = (spec.get('idleReplicaCount').count() ?? -1) + 1;
  const pausedText = object.at(KEDA_PAUSED).string() ?? '';
  const isFrozen =
    object.at(['metadata', 'annotations', 'autoscaling.keda.sh/paused']).value === 'true';
  const paused = /^\d{1,9}$/.test(pausedText) ? Number(pausedText) : undefined;
  const floors = (spread: Spread) => portionsOfAtLeast(min, spread, least);
  return {
    target: targetOf(spec.get('scaleTargetRef'), { group: 'apps', kind: 'Deployment' }),
    range: paused === undefined ? { min, max } : { min: paused, max: paused },
    countFor: (stated) => paused ?? (isFrozen ? stated : undefined) ?? within({ min, max })(stated),
    floors,
    share: (spread) => [
      numberShare(minField.path, min, floors(spread), least),
      numberShare(maxField.path, max, ceilings(max, spread, floors(spread)), Math.max(least, 1)),
      ...(fallback ? [numberShare(fallbackField.path, fallback, portions(fallback, spread))] : []),
      // KEDA does scale up from 0, and refuses a maximum of 0.
      paused === undefined
        ? whereIdle(KEDA_PAUSED, '0', spread)
        : asText(numberShare(KEDA_PAUSED, paused, portions(paused, spread))),
    ],
  };
}
