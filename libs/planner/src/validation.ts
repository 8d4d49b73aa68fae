import { isRecord, TerminalError, type KubeObject } from '@stocktake/core';
import type { CleanupResult, Controller, ReconcileResult } from '@stocktake/declarations';
import { z } from 'zod';

/** Gives the terminal error that names each bad field, from `root`. */
export function stallFor(issues: z.core.$ZodIssue[], root: string, reason: string): TerminalError {
  const problems = issues.map(
    (issue) => `${z.core.toDotPath([...root.split('.'), ...issue.path])}: ${issue.message}`,
  );
  return new TerminalError(reason, problems.join('; '));
}

export function parseOrStall<T>(
  schema: z.ZodType<T>,
  value: unknown,
  root: string,
  reason: string,
): T {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  throw stallFor(parsed.error.issues, root, reason);
}

/** The object with its spec checked and defaulted. A `keep` has its own type, so it is left alone. */
export function withParsedSpec<T extends KubeObject>(controller: Controller<T>, object: T): T {
  const schema = controller.for.resource.definition?.spec;
  if (!schema || controller.for.keep) return object;
  const { spec } = object as { spec?: unknown };
  const given = spec ?? (schema.safeParse(undefined).success ? undefined : {});
  return { ...object, spec: parseOrStall(schema, given, 'spec', 'InvalidSpec') };
}

/** The same, but an invalid spec is left as it is, so that it cannot make an object impossible to delete. */
export function withLenientSpec(controller: Controller, object: KubeObject): KubeObject {
  try {
    return withParsedSpec(controller, object);
  } catch {
    return object;
  }
}

const reason = z.string().min(1).max(128);

const callback = z.custom((value) => typeof value === 'function', 'give a function');

// A model is an instance of a class, which no record schema takes.
const fields = z.custom(isRecord, 'give an object');

const conditions = z.array(
  z.object({
    type: z.string().min(1),
    status: z.union([z.boolean(), z.literal('Unknown')]),
    reason,
    message: z.string().optional(),
  }),
);

const result = z.strictObject({
  error: z.unknown().optional(),
  children: z.array(z.unknown()).optional(),
  childrenByNamespace: z
    .object({ kind: z.custom(isRecord), namespaces: z.array(z.string()), childrenIn: callback })
    .optional(),
  afterChildren: callback.optional(),
  status: fields.optional(),
  addToStatus: fields.optional(),
  conditions: conditions.optional(),
  ifWritten: z
    .strictObject({ status: fields.optional(), conditions: conditions.optional() })
    .optional(),
  events: z
    .array(
      z.object({
        type: z.enum(['Normal', 'Warning']).optional(),
        reason,
        message: z.string(),
        onWrite: z.boolean().optional(),
        afterMs: z.number().min(0).optional(),
      }),
    )
    .optional(),
  // `due - Date.now()` is negative when the reconcile comes a moment late.
  requeueAfterMs: z
    .number()
    .transform((ms) => Math.max(0, ms))
    .optional(),
});

export function checkResult(returned: unknown): ReconcileResult {
  return parseOrStall(result, returned ?? {}, 'result', 'InvalidResult') as ReconcileResult;
}

/** A cleanup may end with some call whose answer it does not mean as a result. */
export function checkCleanupResult(returned: unknown): CleanupResult {
  const isResult = isRecord(returned) && Object.keys(returned).every((key) => key in result.shape);
  return isResult ? checkResult(returned) : {};
}
