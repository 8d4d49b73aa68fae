import type { WorkloadParser, WorkloadParserSpec } from '@stocktake/types';
import { compileExpression, ExpressionError } from '../cel/expression.ts';
import { formatPath, isPointer, type FieldPath } from '../pointer.ts';
import { looksLikePointer, POD_KEYS, type ComponentSpec, type PodSpec } from './spec.ts';

export interface ParserProblem {
  path: FieldPath;
  /** The field, what is wrong, and the fix. */
  message: string;
}

type Problems = Generator<ParserProblem>;

const REPLICA_KEYS = [
  'replicas',
  'defaultReplicas',
  'leastReplicas',
  'effectiveReplicas',
  'readyReplicas',
  'pods',
  ...POD_KEYS,
] as const;

const RESULT_TYPES: Record<string, string[]> = {
  when: ['bool'],
  count: ['int'],
  effectiveReplicas: ['int'],
  readyReplicas: ['int'],
  nameFrom: ['string'],
  tolerations: ['list'],
  forEach: ['list', 'map'],
  reference: ['map', 'list'],
  path: ['string', 'list'],
};

function problem(path: FieldPath, text: string): ParserProblem {
  return { path, message: `${formatPath(path)}: ${text}` };
}

function expressionProblem(source: string, key: string): string | undefined {
  try {
    const [type = ''] = compileExpression(source).type.split('<');
    const wanted = RESULT_TYPES[key] ?? ['map'];
    if (key === 'expression' || ['dyn', 'optional', 'null', ...wanted].includes(type))
      return undefined;
    return `the expression gives ${type}; make it give ${wanted.join(' or ')}`;
  } catch (error) {
    if (!(error instanceof ExpressionError)) throw error;
    return `${error.message}; correct the CEL, or write a JSON Pointer, which starts with "/"`;
  }
}

function* checkSources<T>(
  owner: T,
  keys: readonly (keyof T & string)[],
  path: FieldPath,
): Problems {
  for (const key of keys) {
    const source = owner[key];
    if (typeof source !== 'string') continue;
    const badPointer = isPointer(source)
      ? undefined
      : 'in a JSON Pointer, write "~" as "~0" and "/" within a key as "~1"';
    const text = looksLikePointer(source) ? badPointer : expressionProblem(source, key);
    if (text) yield problem([...path, key], text);
  }
}

function* checkPod(pod: PodSpec, path: FieldPath): Problems {
  if (pod.podTemplate && pod.podSpec)
    yield problem([...path, 'podSpec'], 'podTemplate is set too; keep one');
  yield* checkSources(pod, [...POD_KEYS, 'podLabels', 'count'], path);
}

function* checkRules({ variables, cautions, follow }: ComponentSpec, path: FieldPath): Problems {
  for (const [at, variable] of variables?.entries() ?? [])
    yield* checkSources(variable, ['expression'], [...path, 'variables', at]);
  for (const [at, caution] of cautions?.entries() ?? [])
    yield* checkSources(caution, ['when'], [...path, 'cautions', at]);
  for (const [at, follower] of follow?.entries() ?? [])
    yield* checkSources(follower, ['path', 'when'], [...path, 'follow', at]);
}

function* checkComponent(component: ComponentSpec, path: FieldPath): Problems {
  const { replicas, pods } = component;
  if (replicas !== undefined && !isPointer(replicas)) {
    yield problem(
      [...path, 'replicas'],
      'write a JSON Pointer, such as /spec/replicas; a computed count goes in effectiveReplicas',
    );
  }
  if (!component.workload && REPLICA_KEYS.every((key) => component[key] === undefined)) {
    yield problem(path, 'it reads nothing; set replicas and podTemplate');
  }
  const stray = pods && POD_KEYS.find((key) => component[key]);
  if (stray) yield problem([...path, stray], 'pods is set too; move this into one of them');
  const keys = [
    'forEach',
    'nameFrom',
    'when',
    'workload',
    'effectiveReplicas',
    'readyReplicas',
  ] as const;
  yield* checkSources(component, keys, path);
  yield* checkRules(component, path);
  yield* checkPod(component, path);
  for (const [at, pod] of pods?.entries() ?? []) yield* checkPod(pod, [...path, 'pods', at]);
}

function* checkComponents(spec: WorkloadParserSpec, components: ComponentSpec[]): Problems {
  const stray = [...REPLICA_KEYS, 'follow' as const].find((key) => spec[key] !== undefined);
  yield* checkRules(spec, ['spec']);
  if (stray) yield problem(['spec', stray], 'components is set too; move this into one of them');
  for (const [at, component] of components.entries()) {
    const path = ['spec', 'components', at];
    const { name, forEach } = component;
    if (!name && !forEach) yield problem([...path, 'name'], 'give the component a name');
    if (name && components.findIndex((other) => other.name === name) < at) {
      yield problem([...path, 'name'], `another component is named ${name}; rename one`);
    }
    yield* checkComponent(component, path);
  }
  const { primaryComponent: primary } = spec;
  if (
    primary &&
    !components.some(({ name, forEach }) => forEach !== undefined || name === primary)
  ) {
    yield problem(
      ['spec', 'primaryComponent'],
      `no component is named ${primary}; name one of them`,
    );
  }
}

function* checkSpec(spec: WorkloadParserSpec): Problems {
  yield* spec.components ? checkComponents(spec, spec.components) : checkComponent(spec, ['spec']);
  yield* checkSources(spec, ['reference'], ['spec']);
  for (const [at, rule] of spec.keepWhole?.entries() ?? [])
    yield* checkSources(rule, ['when'], ['spec', 'keepWhole', at]);
}

/** Everything that stops a WorkloadParser from compiling. */
export function checkParser({ spec }: Pick<WorkloadParser, 'spec'>): ParserProblem[] {
  return [...checkSpec(spec)];
}
