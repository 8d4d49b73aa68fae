import { z } from '@stocktake/declarations';
import type { SchemaNode } from '../schema-node.ts';

const runsCode = 'the API server cannot run a transform: convert the value in reconcile';

/** What zod can say and a CRD cannot, with the way out. */
const inexpressible: Record<string, string> = {
  bigint: 'JSON has no bigint: use z.int(), or a string',
  catch: 'the API server has no .catch(): use .default()',
  custom: 'the API server cannot run z.custom(): describe the value, or use z.unknown()',
  date: 'JSON has no Date: use z.iso.datetime()',
  map: 'JSON has no Map: use z.record()',
  pipe: runsCode,
  set: 'JSON has no Set: use z.array()',
  transform: runsCode,
  tuple: 'a list has one type of item: use z.array() or an object',
  ...Object.fromEntries(
    ['file', 'function', 'nan', 'never', 'promise', 'symbol', 'undefined', 'void'].map((type) => [
      type,
      `z.${type}() is not a JSON value: use a string, number, boolean, list or object`,
    ]),
  ),
};

/** zod's JSON Schema, with notes on what it drops, for `toStructural` to report by field. */
export interface NotedSchema extends SchemaNode {
  $problem?: string;
  $refined?: boolean;
  $defs?: Record<string, NotedSchema>;
}

function problemOf({ type, checks = [] }: z.core.$ZodTypeDef): string | undefined {
  for (const { _zod } of checks) {
    if (_zod.def.check === 'overwrite') return runsCode;
    const { format, pattern } = _zod.def as { format?: string; pattern?: RegExp };
    if (format === 'regex' && /[ims]/.test(pattern?.flags ?? '')) {
      return `a CRD's pattern has no flags: write ${String(pattern)} without them`;
    }
  }
  return inexpressible[type];
}

export function toNotedSchema(schema: z.ZodType): NotedSchema {
  return z.toJSONSchema(schema, {
    io: 'input',
    unrepresentable: 'any',
    override({ zodSchema, jsonSchema }) {
      const { def } = zodSchema._zod;
      const problem = problemOf(def);
      if (problem) jsonSchema.$problem = problem;
      if (def.checks?.some((check) => check._zod.def.check === 'custom')) jsonSchema.$refined = true;
    },
  }) as NotedSchema;
}
