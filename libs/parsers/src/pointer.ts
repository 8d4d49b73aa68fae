import { isRecord } from '@stocktake/sdk';

/** The way to a field: keys and list indexes, from the top of an object. */
export type FieldPath = readonly (string | number)[];

export function isPointer(text: string): boolean {
  return text.startsWith('/') && !/~(?![01])/.test(text);
}

export function splitPointer(pointer: string): string[] {
  const keys = pointer.split('/').slice(1);
  return keys.map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
}

export function toPointer(path: FieldPath): string {
  return path.map((key) => `/${String(key).replaceAll('~', '~0').replaceAll('/', '~1')}`).join('');
}

/** As people write it: `spec.containers[0].resources.limits["nvidia.com/gpu"]`. */
export function formatPath(path: FieldPath): string {
  const steps = path.map((key) =>
    typeof key === 'string' && /^[A-Za-z_][\w-]*$/.test(key)
      ? `.${key}`
      : `[${JSON.stringify(key)}]`,
  );
  return steps.join('').replace(/^\./, '');
}

export function isIndex(key: string | number): boolean {
  return typeof key === 'number' || /^(0|[1-9]\d*)$/.test(key);
}

/** The value at a path. Null counts as absent, and inherited keys are not seen. */
export function valueAt(root: unknown, path: FieldPath): unknown {
  let value = root;
  for (const key of path) {
    if (Array.isArray(value) && isIndex(key)) value = value[Number(key)];
    else if (isRecord(value) && Object.hasOwn(value, key)) value = value[key];
    else return undefined;
  }
  return value ?? undefined;
}
