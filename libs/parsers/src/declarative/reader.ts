import type { KubeObject } from '@stocktake/sdk';
import type { WorkloadParser, WorkloadParserSpec } from '@stocktake/types';
import { WorkloadError, type ObjectReference, type ParserOrigin } from '../errors.ts';
import { Field } from '../field.ts';
import type { FindObject, Findings, WorkloadReader } from '../workload.ts';
import { checkParser, type ParserProblem } from './compile.ts';
import { readComponents } from './components.ts';
import { Scope } from './scope.ts';

const problemsBySpec = new WeakMap<WorkloadParserSpec, ParserProblem[]>();

function openScope(spec: WorkloadParserSpec, workload: KubeObject): Scope {
  const problems = problemsBySpec.get(spec) ?? checkParser({ spec });
  problemsBySpec.set(spec, problems);
  if (problems[0]) {
    throw new WorkloadError({
      problem: `the parser does not compile (${problems[0].message})`,
      fix: 'mend or delete it',
      path: [],
    });
  }
  return new Scope({ workload: Field.root(workload) });
}

function referenceOf(
  spec: WorkloadParserSpec,
  scope: Scope,
  workload: KubeObject,
): ObjectReference | undefined {
  const target = spec.reference ? scope.resolve(spec.reference, ['spec', 'reference']) : undefined;
  if (!target?.present) return undefined;
  const text = (key: string) =>
    target.get(key).string() ?? target.get(key).fail('it is missing', 'name the object in full');
  const reference = { apiVersion: text('apiVersion'), kind: text('kind'), name: text('name') };
  const { namespace } = workload.metadata;
  return namespace && target.get('clusterScoped').value !== true
    ? { ...reference, namespace }
    : reference;
}

function read(spec: WorkloadParserSpec, workload: KubeObject, findObject?: FindObject): Findings {
  const notes = [...(spec.notes ?? [])];
  let scope = openScope(spec, workload);
  const reference = referenceOf(spec, scope, workload);
  if (reference) {
    const found = findObject?.(reference);
    if (found) scope = scope.with({ referenced: Field.root(found, { object: reference }) });
    else
      notes.unshift(
        `${reference.kind} ${reference.name} is not available, so what it holds is left out.`,
      );
  }
  const components =
    spec.components?.flatMap((component, at) =>
      readComponents(component, scope, ['spec', 'components', at]),
    ) ?? readComponents(spec, scope, ['spec']);
  const keepWhole = spec.keepWhole?.find(({ when }, at) =>
    scope.holds(when, ['spec', 'keepWhole', at, 'when']),
  );
  return {
    components,
    primaryComponent: spec.primaryComponent,
    keepWhole: keepWhole?.reason,
    notes,
  };
}

export function declarativeReader(
  { metadata, spec }: WorkloadParser,
  origin: ParserOrigin,
): WorkloadReader {
  return {
    name: metadata.name,
    origin,
    read: (workload, findObject) => read(spec, workload, findObject),
    references(workload) {
      const reference = spec.reference && referenceOf(spec, openScope(spec, workload), workload);
      return reference ? [reference] : [];
    },
  };
}
