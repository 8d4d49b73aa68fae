export * from './app/index.ts';
export * from './feed-inventory/index.ts';
export * from './foo/index.ts';
export * from './workload-parser/index.ts';
