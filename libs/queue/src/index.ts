export * from './consumer.ts';
export * from './redis.ts';
export * from './script.ts';
export * from './timers.ts';
export { WorkQueue, type QueueAddress, type QueueDepth, type WorkItem } from './work-queue.ts';
