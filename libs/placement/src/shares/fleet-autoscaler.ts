import type { Field } from '@stocktake/parsers';
import { portionsOfAtLeast, type Spread } from './apportion.ts';
import { NO_TARGET, within, type Autoscaler } from './autoscalers.ts';
import { asBound, numberShare, whereIdle, type FieldShare } from './field-share.ts';
import { required } from './target.ts';

const POLICIES = new Map([
  ['Buffer', { key: 'buffer', unit: 'Replicas' }],
  ['Counter', { key: 'counter', unit: 'Capacity' }],
  ['List', { key: 'list', unit: 'Capacity' }],
]);

/** Agones wants buffer <= minimum <= maximum, or a minimum of 0 beside a buffer that is a number. */
function readBounds(settings: Field, unit: string) {
  const minField = settings.get(`min${unit}`);
  const maxField = settings.get(`max${unit}`);
  const min = minField.count() ?? 0;
  const max = required(maxField, maxField.count());
  const bufferField = settings.get('bufferSize');
  const buffer = typeof bufferField.value === 'string' ? 0 : (bufferField.count() ?? 0);
  const buffers = (spread: Spread) => portionsOfAtLeast(buffer, spread, 1);
  const floors = (spread: Spread) =>
    min ? portionsOfAtLeast(min, spread, buffers(spread)) : buffers(spread);
  // The other policies count capacity, and not replicas.
  const mark = (bound: 'min' | 'max', field: FieldShare) =>
    unit === 'Replicas' ? asBound(bound, field) : field;
  const share = (spread: Spread) => [
    ...(buffer ? [numberShare(bufferField.path, buffer, buffers(spread), 1)] : []),
    ...(min ? [mark('min', numberShare(minField.path, min, floors(spread), 1))] : []),
    mark('max', numberShare(maxField.path, max, portionsOfAtLeast(max, spread, floors(spread)), 1)),
  ];
  return { range: { min: Math.max(min, buffer), max }, floors, share };
}

export function readFleetAutoscaler(object: Field): Autoscaler {
  const spec = object.get('spec');
  const fleet = spec.get('fleetName');
  const target = { group: 'agones.dev', kind: 'Fleet', name: required(fleet, fleet.string()) };
  // Agones wants a buffer of at least 1, so only a name that matches no Fleet keeps a cluster idle.
  const idle = (spread: Spread) => ({
    ...whereIdle(fleet.path, NO_TARGET, spread),
    whole: target.name,
  });
  const type = spec.at(['policy', 'type']).string() ?? 'Buffer';
  const policy = POLICIES.get(type);
  if (!policy) {
    const caution = `spec.policy.type: a ${type} policy cannot be shared, so each cluster that has a share scales it on its own; use Buffer, Counter or List`;
    return {
      target,
      countFor: (stated) => stated || 1,
      share: (spread) => [idle(spread)],
      caution,
    };
  }
  const { range, floors, share } = readBounds(spec.at(['policy', policy.key]), policy.unit);
  return {
    target,
    ...(type === 'Buffer'
      ? { range, floors, countFor: within(range) }
      : { countFor: (stated) => stated || 1 }),
    share: (spread) => [...share(spread), idle(spread)],
  };
}
