import type { KubeObject } from '@stocktake/core';
import type { WorkloadParser, WorkloadParserSpec } from '@stocktake/types';
import { WorkloadError, type ObjectReference, type ParserOrigin } from '../errors.ts';
import { Field } from '../field.ts';
import type { Caution, Findings, Surroundings, WorkloadReader } from '../workload.ts';
import { checkParser, type ParserProblem } from './compile.ts';
import { readComponents } from './components.ts';
import { readCautions } from './rules.ts';
import { Scope } from './scope.ts';

const problemsBySpec = new WeakMap<WorkloadParserSpec, ParserProblem[]>();

const ALONE: Surroundings = {
  findObject: () => undefined,
  knows: () => false,
  readWrapped: () => undefined,
};

function openScope(spec: WorkloadParserSpec, workload: KubeObject, surroundings = ALONE): Scope {
  const problems = problemsBySpec.get(spec) ?? checkParser({ spec });
  problemsBySpec.set(spec, problems);
  if (problems[0]) {
    throw new WorkloadError({
      problem: `the parser does not compile (${problems[0].message})`,
      fix: 'mend or delete it',
      path: [],
    });
  }
  return new Scope({ workload: Field.root(workload) }, surroundings);
}

function referencesIn(spec: WorkloadParserSpec, scope: Scope): ObjectReference[] {
  const result = spec.reference ? scope.resolve(spec.reference, ['spec', 'reference']) : undefined;
  if (!result?.present) return [];
  const { namespace } = (scope.workload.value as KubeObject).metadata;
  return (Array.isArray(result.value) ? result.items() : [result]).map((target) => {
    const text = (key: string) =>
      target.get(key).string() ?? target.get(key).fail('it is missing', 'name the object in full');
    const reference = { apiVersion: text('apiVersion'), kind: text('kind'), name: text('name') };
    return namespace && target.get('clusterScoped').value !== true
      ? { ...reference, namespace }
      : reference;
  });
}

function followReference(spec: WorkloadParserSpec, scope: Scope): [Scope, Caution[]] {
  const candidates = referencesIn(spec, scope);
  for (const reference of candidates) {
    const found = scope.surroundings.findObject(reference);
    if (found) return [scope.with({ referenced: Field.root(found, { object: reference }) }), []];
  }
  const names = candidates.map(({ kind, name }) => `${kind} ${name}`).join(' or ');
  const message = `it refers to ${names}, which has no Manifest, so what that holds is left out`;
  return [scope, names ? [{ message }] : []];
}

function read(
  spec: WorkloadParserSpec,
  workload: KubeObject,
  surroundings: Surroundings,
): Findings {
  const [referring, unfollowed] = followReference(spec, openScope(spec, workload, surroundings));
  const { variables, cautions, ...only } = spec;
  const scope = referring.withVariables(variables, ['spec']);
  const components =
    spec.components?.flatMap((component, at) =>
      readComponents(component, scope, ['spec', 'components', at]),
    ) ?? readComponents(only, scope, ['spec']);
  const keepWhole = spec.keepWhole?.find(({ when }, at) =>
    scope.holds(when, ['spec', 'keepWhole', at, 'when']),
  );
  return {
    components,
    primaryComponent: spec.primaryComponent,
    autoscaled: spec.autoscaled,
    keepWhole: keepWhole?.reason,
    cautions: [...unfollowed, ...readCautions(cautions, scope, ['spec'])],
    notes: spec.notes,
  };
}

export function declarativeReader(
  { metadata, spec }: WorkloadParser,
  origin: ParserOrigin,
): WorkloadReader {
  return {
    name: metadata.name,
    origin,
    read: (workload, surroundings) => read(spec, workload, surroundings),
    references: (workload) => (spec.reference ? referencesIn(spec, openScope(spec, workload)) : []),
  };
}
