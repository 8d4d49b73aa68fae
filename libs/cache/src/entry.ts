import { parseJson, toJson, type KubeObject } from '@stocktake/core';
import {
  appliedDigestOf,
  CONCEALED,
  isSecret,
  withAppliedDigest,
  type Projection,
} from '@stocktake/planner';

// An entry is three lines: "resourceVersion uid", its index prefixes between tabs, and its JSON.
// The version stands apart so that a script can tell a real change from a mere new version.

/** JSON quoting makes the value end unambiguously, and keeps tabs and newlines out. */
export function indexPrefix(index: string, value: string): string {
  return JSON.stringify([index, value]);
}

/** The value in a member of an index, which is a prefix followed by a key. */
export function indexValueOf(member: string): string {
  const [prefix = ''] = /^\[(?:"(?:[^"\\]|\\.)*",?){2}\]/.exec(member) ?? [];
  return (JSON.parse(prefix) as [string, string])[1];
}

export function encodeEntry({ object, indexEntries, isPartial }: Projection): string {
  const { resourceVersion, uid } = object.metadata;
  const shown =
    isSecret(object) && appliedDigestOf(object) ? withAppliedDigest(object, CONCEALED) : object;
  const body = isPartial
    ? shown
    : { ...shown, metadata: { ...shown.metadata, resourceVersion: undefined } };
  const prefixes = indexEntries.map(([index, value]) => indexPrefix(index, value));
  return `${resourceVersion} ${uid}\n${prefixes.join('\t')}\n${toJson(body)}`;
}

export function decodeEntry<T extends KubeObject = KubeObject>(entry: string): T {
  const object = parseJson<T>(entry.slice(entry.lastIndexOf('\n') + 1));
  object.metadata.resourceVersion = entry.slice(0, entry.indexOf(' '));
  return object;
}
