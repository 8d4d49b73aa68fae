// What end-to-end tests import. docs/development.md has an example.
export * from '../../tools/control-plane/index.ts';
export { ensureBinary, isObtainable } from '../../tools/go-tools/index.ts';
export * from '../../tools/workload/index.ts';
export * from './scratch.ts';
export * from './stage.ts';
export * from './tenants.ts';
