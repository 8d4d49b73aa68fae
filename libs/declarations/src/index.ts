export { z } from 'zod';
export * from './builtin.ts';
export type * from './client.ts';
export * from './conditions.ts';
export * from './controller.ts';
export * from './resource.ts';
export * from './schema.ts';
export * from './source.ts';
