import { admit, convertObject, endpointsOf, hookOf } from '@stocktake/admission';
import { parseJson, type KubeObject } from '@stocktake/core';
import {
  fromModel,
  isController,
  type Controller,
  type FieldProblem,
  type Hook,
  type HookContext,
  type Model,
  type Operation,
  type Resource,
} from '@stocktake/declarations';
import jsonPatch, { type Operation as PatchStep } from 'fast-json-patch';
import { toolsFor, type Given, type Surroundings, type Traces } from './surroundings.ts';

export interface HookInput extends Surroundings {
  /** Default: `UPDATE` if there is an `old`, and otherwise `CREATE`. */
  operation?: Operation;
  old?: KubeObject;
  user?: HookContext<unknown>['user'];
  dryRun?: boolean;
}

export interface HookOutcome<T> extends Traces {
  allowed: boolean;
  /** The object after `default`. */
  object: T;
  problems: FieldProblem[];
  /** The refusal, as the user would see it. */
  message?: string;
  warnings: string[];
}

/** Runs `default` and then `validate` on one request, with the webhook's own code and no cluster. */
export async function runHook<T extends KubeObject>(
  hook: Hook<T> | Controller<T>,
  object: KubeObject | Model,
  input: Given<HookInput> = {},
): Promise<HookOutcome<T>> {
  const given = fromModel<KubeObject>(object);
  const { operation = input.old ? 'UPDATE' : 'CREATE', user, dryRun } = input;
  const old = operation === 'DELETE' ? given : fromModel<KubeObject | undefined>(input.old);
  const { tools, traces } = toolsFor(input, given.metadata.namespace);
  const outcome: HookOutcome<T> = {
    ...traces,
    allowed: true,
    object: structuredClone(given) as T,
    problems: [],
    warnings: [],
  };
  for (const endpoint of endpointsOf([isController(hook) ? hookOf(hook) : hook])) {
    const {
      allowed,
      status,
      patch,
      warnings = [],
    } = await admit(endpoint, { operation, object: outcome.object, old, user, dryRun }, tools);
    outcome.warnings.push(...warnings);
    if (patch)
      jsonPatch.applyPatch(
        outcome.object,
        parseJson<PatchStep[]>(Buffer.from(patch, 'base64').toString()),
      );
    if (allowed) continue;
    const problems = (status?.details?.causes ?? []).map(({ field, message }) => ({
      field,
      message,
    }));
    return { ...outcome, allowed, problems, message: status?.message };
  }
  return outcome;
}

/** Converts an object as the webhook would. */
export function runConversion<To extends KubeObject>(
  object: KubeObject | Model,
  from: Resource,
  to: Resource<To, KubeObject>,
): To {
  return convertObject(fromModel(object), to.apiVersion, [from, to]) as To;
}
