export * from './encoding.ts';
export * from './errors.ts';
export * from './field-path.ts';
export * from './indexed-store.ts';
export * from './json.ts';
export * from './object.ts';
export * from './timing.ts';
export * from './selector.ts';
