export * from './run-reconcile.ts';
