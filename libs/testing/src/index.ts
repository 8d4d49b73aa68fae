export * from './run-hook.ts';
export * from './run-reconcile.ts';
export * from './test-cluster.ts';
