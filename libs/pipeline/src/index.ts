export * from './events.ts';
export * from './members.ts';
export * from './metrics.ts';
export * from './pipeline.ts';
export * from './platform.ts';
export * from './queue-role.ts';
export * from './spans.ts';
