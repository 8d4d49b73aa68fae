import {
  groupOf,
  isRecord,
  isTerminalError,
  jsonEqual,
  matchesSelector,
  parseJson,
  parseSelector,
  toJson,
  type KubeObject,
} from '@stocktake/core';
import {
  fromModel,
  z,
  type ClusterAccess,
  type FieldProblem,
  type Hook,
  type HookContext,
  type Operation,
} from '@stocktake/declarations';
import { bodyOf } from '@stocktake/planner';
import jsonPatch from 'fast-json-patch';
import type { Endpoint } from './hooks.ts';

export interface Write extends Partial<Pick<HookContext<KubeObject>, 'user' | 'dryRun'>> {
  operation: Operation;
  /** For a delete, the object that is to go. */
  object: KubeObject;
  old?: KubeObject;
}

export interface Verdict {
  allowed: boolean;
  status?: {
    code: number;
    reason: string;
    message: string;
    details?: { causes: FieldProblem[] } & Record<string, unknown>;
  };
  patchType?: 'JSONPatch';
  patch?: string;
  warnings?: string[];
}

export type HookTools = Pick<HookContext<KubeObject>, keyof ClusterAccess | 'log' | 'record'>;

const allowed: Verdict = { allowed: true };

/** Checked here too, as a registration may be older than the hook. The namespace's labels are the API server's to check. */
function isSelected({ type, hook }: Endpoint, { operation, object, old }: Write): boolean {
  const { operations = ['CREATE', 'UPDATE'], namespace } = hook;
  const selector = parseSelector(hook.objectSelector);
  return (
    operations.includes(operation) &&
    (type === 'validate' || operation !== 'DELETE') &&
    (!namespace || (object.metadata.namespace ?? namespace) === namespace) &&
    [object, old].some((one) => one && matchesSelector(selector, one.metadata.labels))
  );
}

/** Runs a hook on one write. An error other than a TerminalError is thrown. */
export async function admit(endpoint: Endpoint, write: Write, tools: HookTools): Promise<Verdict> {
  if (!isSelected(endpoint, write) || isOnlyFinalizing(write)) return allowed;
  const { type, hook } = endpoint;
  const { operation, old, user = { username: '', groups: [] }, dryRun = false } = write;
  const warnings: string[] = [];
  const warn = (message: string) => void warnings.push(message);
  const context = {
    ...tools,
    operation,
    old: old && checked(hook, old).object,
    user,
    dryRun,
    warn,
  };
  const verdict = await (type === 'mutate' ? mutate : validate)(hook, write, context).catch(
    (error: unknown): Verdict => {
      if (!isTerminalError(error)) throw error;
      return {
        allowed: false,
        status: { code: 400, reason: error.reason, message: error.message },
      };
    },
  );
  return warnings.length > 0 ? { ...verdict, warnings } : verdict;
}

/** An object that has become invalid must still be able to lose its finalizers and go. */
function isOnlyFinalizing({ object, old }: Write): boolean {
  return old?.metadata.deletionTimestamp !== undefined && jsonEqual(bodyOf(object), bodyOf(old));
}

/** Adds what `defaults` has and `given` lacks. Fields that the schema does not know survive. */
function withDefaults(given: unknown, defaults: unknown): unknown {
  if (Array.isArray(given) && Array.isArray(defaults)) {
    return given.map((item, index) => withDefaults(item, defaults[index]));
  }
  if (!isRecord(given) || !isRecord(defaults)) return given === undefined ? defaults : given;
  const own = (from: Record<string, unknown>, key: string) =>
    Object.hasOwn(from, key) ? from[key] : undefined;
  const keys = new Set([...Object.keys(given), ...Object.keys(defaults)]);
  return Object.fromEntries(
    [...keys].map((key) => [key, withDefaults(own(given, key), own(defaults, key))]),
  );
}

/** A copy with the schema's defaults, as hooks are typed to expect, or what is wrong with it. */
function checked(hook: Hook, object: KubeObject): { object: KubeObject; problems: FieldProblem[] } {
  const copy: KubeObject & { spec?: unknown } = structuredClone(object);
  const parsed = hook.resource.definition?.spec?.safeParse(copy.spec);
  if (parsed?.success) copy.spec = withDefaults(copy.spec, parsed.data);
  const problems = (parsed?.error?.issues ?? []).map(({ path, message }) => ({
    field: z.core.toDotPath(['spec', ...path]),
    message,
  }));
  return { object: copy, problems };
}

/** The library cannot copy a bigint, so it only finds the places. */
function patchBetween(from: object, to: object) {
  const comparable = (object: object) =>
    JSON.parse(
      JSON.stringify(object, (_key, it: unknown) => (typeof it === 'bigint' ? `${it}n` : it)),
    ) as object;
  return jsonPatch
    .compare(comparable(from), comparable(to))
    .map((step) =>
      'value' in step
        ? { ...step, value: jsonPatch.getValueByPointer(to, step.path) as unknown }
        : step,
    );
}

async function mutate(
  hook: Hook,
  write: Write,
  context: HookContext<KubeObject>,
): Promise<Verdict> {
  const { object, problems } = checked(hook, write.object);
  // Schema validation comes after this step, and will say what is wrong.
  if (problems.length > 0) return allowed;
  const result = await hook.default?.(object, context);
  if (!isRecord(result?.metadata)) throw new Error('default() must return the object');
  const patch = patchBetween(write.object, parseJson(toJson(fromModel(result))));
  if (patch.length === 0) return allowed;
  const encoded = Buffer.from(toJson(patch)).toString('base64');
  return { allowed: true, patchType: 'JSONPatch', patch: encoded };
}

async function validate(
  hook: Hook,
  write: Write,
  context: HookContext<KubeObject>,
): Promise<Verdict> {
  const { object, problems: invalid } = checked(hook, write.object);
  // An object that has become invalid can still be deleted.
  const problems = write.operation === 'DELETE' ? [] : invalid;
  if (problems.length === 0) {
    problems.push(...((await hook.validate?.(object, context)) ?? []));
  }
  if (problems.length === 0) return allowed;
  const { apiVersion, kind, metadata } = object;
  const list = problems.map(({ field, message }) => `${field}: ${message}`).join('; ');
  const causes = problems.map((problem) => ({ reason: 'FieldValueInvalid', ...problem }));
  return {
    allowed: false,
    status: {
      code: 422,
      reason: 'Invalid',
      message: `${kind} ${JSON.stringify(metadata.name ?? '')} is invalid: ${list}`,
      details: { group: groupOf(apiVersion), kind, name: metadata.name, causes },
    },
  };
}
