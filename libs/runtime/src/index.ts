export * from './health.ts';
export * from './log.ts';
export * from './role.ts';
export * from './signals.ts';
export * from './spans.ts';
export * from './tracing.ts';
export * from './own-metrics.ts';
