export * from './api.ts';
export * from './bounded-cache.ts';
export { asDryRun, createClient } from './client.ts';
export type { ConnectOptions } from './credentials.ts';
export * from './events.ts';
export * from './informer.ts';
export * from './lease.ts';
export * from './list.ts';
export * from './reflector.ts';
