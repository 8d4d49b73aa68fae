import { problemsOf } from '@stocktake/controllers';
import { isRecord, type KubeObject } from '@stocktake/core';
import { Deployment, StatefulSet, type Resource } from '@stocktake/declarations';
import type { FileObject } from '@stocktake/files';
import { findConflict, formatPath, type FieldPath } from '@stocktake/parsers';
import {
  Globalization,
  Localization,
  Manifest,
  Subscription,
  WorkloadParser,
} from '@stocktake/types';

// What the API server and the webhook would refuse, were these files applied.

function specOf(object: KubeObject): unknown {
  return (object as { spec?: unknown }).spec;
}

function unknownField(given: unknown, parsed: unknown, path: FieldPath): FieldPath | undefined {
  if (!(isRecord(given) || Array.isArray(given))) return undefined;
  for (const [key, value] of Array.isArray(given) ? given.entries() : Object.entries(given)) {
    const kept: unknown = Reflect.get(parsed as object, key);
    const found = kept === undefined ? [...path, key] : unknownField(value, kept, [...path, key]);
    if (found) return found;
  }
  return undefined;
}

function checkSpec(resource: Resource, input: FileObject): void {
  const given = specOf(input.object);
  const parsed = resource.definition?.spec?.safeParse(given);
  const issue = parsed?.error?.issues[0];
  if (issue)
    throw input.errorAt(['spec', ...(issue.path as FieldPath)], `${issue.message}; correct it`);
  const stray = unknownField(given, parsed?.data, ['spec']);
  if (stray) throw input.errorAt(stray, `a ${resource.kind} has no such field; check its spelling`);
}

/** Misspelt, one of these would pass for a kind that nobody knows, and get a bare entry. */
function checkKind(input: FileObject): void {
  const { apiVersion, kind } = input.object;
  const meant = [
    Subscription,
    Manifest,
    Globalization,
    Localization,
    WorkloadParser,
    Deployment,
    StatefulSet,
  ].find(
    (known) => known.apiVersion === apiVersion && known.kind.toLowerCase() === kind.toLowerCase(),
  );
  if (meant && meant.kind !== kind)
    throw input.errorAt(['kind'], `kinds are case-sensitive; write ${meant.kind}`);
}

export function checkInputs(inputs: readonly FileObject[]): void {
  const parsers: WorkloadParser[] = [];
  for (const input of inputs) {
    const { object } = input;
    checkKind(input);
    const checked = [Subscription, Globalization, Localization].find((kind) => kind.is(object));
    if (checked) checkSpec(checked, input);
    if (!WorkloadParser.is(object)) continue;
    checkSpec(WorkloadParser, input);
    const [problem] = problemsOf(object);
    if (problem)
      throw input.errorAt(
        problem.path,
        problem.message.replace(`${formatPath(problem.path)}: `, ''),
      );
    const rival = parsers.find(
      (other) => findConflict(object, [other]) ?? findConflict(other, [object]),
    );
    if (rival)
      throw input.errorAt(
        ['spec', 'target'],
        `WorkloadParser ${rival.metadata.name} reads this kind too; keep one`,
      );
    parsers.push(object);
  }
}
