export * from './consumer.ts';
export * from './job-queue.ts';
export * from './key-queue.ts';
export * from './redis.ts';
export * from './store.ts';
export { rateOf } from './rate.ts';
