export * from './admit.ts';
export * from './convert.ts';
export * from './entries.ts';
export * from './hooks.ts';
