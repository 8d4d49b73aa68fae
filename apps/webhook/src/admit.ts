import { groupOf, isRecord, isTerminalError, jsonEqual, type KubeObject } from '@stocktake/core';
import { z, type Controller, type FieldProblem } from '@stocktake/declarations';
import { bodyOf } from '@stocktake/planner';
import jsonPatch from 'fast-json-patch';
import type { Hook } from './hooks.ts';
import type { Verdict, Write } from './review.ts';

const allowed: Verdict = { allowed: true };

/** Runs a hook on one write. An error other than a TerminalError is thrown. */
export async function admit({ type, controller }: Hook, write: Write): Promise<Verdict> {
  if (isOnlyFinalizing(write)) return allowed;
  try {
    return await (type === 'mutate' ? mutate : validate)(controller, write);
  } catch (error) {
    if (!isTerminalError(error)) throw error;
    return { allowed: false, status: { code: 400, reason: error.reason, message: error.message } };
  }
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
function checked(
  controller: Controller,
  object: KubeObject,
): { object: KubeObject; problems: FieldProblem[] } {
  const copy: KubeObject & { spec?: unknown } = structuredClone(object);
  const parsed = controller.for.resource.definition?.spec?.safeParse(copy.spec);
  if (parsed?.success) copy.spec = withDefaults(copy.spec, parsed.data);
  const problems = (parsed?.error?.issues ?? []).map(({ path, message }) => ({
    field: z.core.toDotPath(['spec', ...path]),
    message,
  }));
  return { object: copy, problems };
}

function contextOf(controller: Controller, { operation, old }: Write) {
  return { operation, old: old && checked(controller, old).object };
}

async function mutate(controller: Controller, write: Write): Promise<Verdict> {
  const { object, problems } = checked(controller, write.object);
  // Schema validation comes after this step, and will say what is wrong.
  if (problems.length > 0) return allowed;
  const result = await controller.default?.(object, contextOf(controller, write));
  if (!isRecord(result?.metadata)) throw new Error('default() must return the object');
  const patch = jsonPatch.compare(write.object, JSON.parse(JSON.stringify(result)) as object);
  if (patch.length === 0) return allowed;
  const encoded = Buffer.from(JSON.stringify(patch)).toString('base64');
  return { allowed: true, patchType: 'JSONPatch', patch: encoded };
}

async function validate(controller: Controller, write: Write): Promise<Verdict> {
  const { object, problems } = checked(controller, write.object);
  if (problems.length === 0) {
    problems.push(...((await controller.validate?.(object, contextOf(controller, write))) ?? []));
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
