import { isRecord, jsonEqual, type KubeObject } from '@stocktake/core';
import { toYaml } from '@stocktake/files';
import {
  APPLIED_ANNOTATION,
  bodyOf,
  describeObject,
  statusOf,
  type ChildWrite,
  type Rehearsal,
} from '@stocktake/planner';
import { structuredPatch } from 'diff';
import { withSortedKeys } from '../sorted-keys.ts';

/** Drops what the server and other managers have added, which an apply leaves alone. */
function within(live: unknown, wanted: unknown): unknown {
  if (Array.isArray(live) && Array.isArray(wanted))
    return live.map((item, at) => within(item, wanted[at]));
  if (!isRecord(live) || !isRecord(wanted)) return live;
  const keys = Object.keys(wanted).filter((key) => wanted[key] !== undefined);
  return Object.fromEntries(keys.map((key) => [key, within(live[key], wanted[key])]));
}

function shown(object: KubeObject) {
  const { labels, annotations, ownerReferences } = object.metadata;
  const { [APPLIED_ANNOTATION]: _digest, ...others } = annotations ?? {};
  const metadata = {
    labels,
    annotations: Object.keys(others).length > 0 ? others : undefined,
    ownerReferences,
  };
  return object.kind === 'Secret' ? { metadata } : { metadata, ...bodyOf(object) };
}

function change(title: string, before: unknown, after: unknown): string {
  const [from = '', to = ''] = [before, after].map((value) =>
    value === undefined ? '' : toYaml(withSortedKeys(value)),
  );
  const { hunks } = structuredPatch('', '', from, to, '', '', { context: 4 });
  const lines = hunks.flatMap((hunk) => ['@@', ...hunk.lines]);
  return [`=== ${title}`, ...lines, ''].join('\n');
}

function describeWrite({ owned, wanted, live }: ChildWrite): string {
  const after = shown(wanted);
  if (!live) return change(`create ${describeObject(wanted)}`, undefined, after);
  const before = shown(live);
  const comparable = owned.exact
    ? { ...before, metadata: within(before.metadata, after.metadata) }
    : within(before, after);
  return change(`update ${describeObject(wanted)}`, comparable, after);
}

/** One piece of text for each write that the plan would make. */
export function describeChanges(
  object: KubeObject,
  { applies, deletes, status }: Rehearsal,
): string[] {
  const current = statusOf(object);
  const isStatusNew = status !== undefined && !jsonEqual(status, current ?? {});
  return [
    ...applies.map(describeWrite),
    ...deletes.map(({ live }) => change(`delete ${describeObject(live)}`, undefined, undefined)),
    ...(isStatusNew
      ? [change(`update the status of ${describeObject(object)}`, current, status)]
      : []),
  ];
}
