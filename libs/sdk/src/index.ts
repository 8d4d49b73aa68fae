export { z } from 'zod';
export * from './builtin.ts';
export type * from './client.ts';
export {
  findCondition,
  standardStatus,
  type Condition,
  type ConditionReport,
} from './conditions.ts';
export * from './controller.ts';
export * from './errors.ts';
export * from './object.ts';
export * from './resource.ts';
export {
  owned,
  source,
  watch,
  type Owned,
  type OwnedOptions,
  type Readable,
  type Reader,
  type Source,
  type SourceOptions,
  type Watch,
} from './source.ts';
export * from './schema.ts';
