export { formatPath, InputError, type FieldPath } from './input-error.ts';
export { limits } from './limits.ts';
export { parseObjects, type FileObject } from './objects.ts';
export { parsePatch } from './patch.ts';
export { readObjects, readValues } from './read.ts';
export { toYaml } from './yaml.ts';
