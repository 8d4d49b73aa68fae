/** The way to a field: keys and list indexes, from the top of an object. */
export type FieldPath = readonly (string | number)[];

/** As people write it: `spec.containers[0].resources.limits["nvidia.com/gpu"]`. */
export function formatPath(path: FieldPath): string {
  const steps = path.map((key) =>
    typeof key === 'string' && /^[A-Za-z_][\w-]*$/.test(key)
      ? `.${key}`
      : `[${JSON.stringify(key)}]`,
  );
  return steps.join('').replace(/^\./, '');
}

export function toPointer(path: FieldPath): string {
  return path.map((key) => `/${String(key).replaceAll('~', '~0').replaceAll('/', '~1')}`).join('');
}
