export { crdOf } from './crds/crd.ts';
export { crdFiles } from './crds/files.ts';
export * from './output.ts';
export { rbacManifests, type RbacOptions } from './rbac/manifests.ts';
export * from './rbac/rules.ts';
export { servedVersionsOf, type CrdVersion } from './types/crd-versions.ts';
export { typesFiles, typesModule } from './types/module.ts';
export * from './chart.ts';
