export { CacheError, viaRedis } from './errors.ts';
export * from './failures.ts';
export * from './keys.ts';
export * from './pending-status.ts';
export * from './reader.ts';
export * from './run-state.ts';
export * from './writer.ts';
export * from './write-through.ts';
export { encodeEntry } from './entry.ts';
