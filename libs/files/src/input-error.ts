/** The keys and list indexes that lead to a field. */
export type FieldPath = readonly (string | number)[];

/** `spec.containers[0].resources.limits["nvidia.com/gpu"]` */
export function formatPath(path: FieldPath): string {
  return path
    .map((step, position) => {
      if (typeof step === 'number') return `[${step}]`;
      if (!/^[\w-]+$/.test(step)) return `[${JSON.stringify(step)}]`;
      return position === 0 ? step : `.${step}`;
    })
    .join('');
}

interface Place {
  file: string;
  line?: number;
  path?: FieldPath;
}

/** Bad input. The message reads `file:line: field: what is wrong, and the fix`. */
export class InputError extends Error {
  override readonly name = 'InputError';

  constructor({ file, line, path = [] }: Place, problem: string) {
    const field = path.length > 0 ? `${formatPath(path)}: ` : '';
    super(`${file}${line === undefined ? '' : `:${line}`}: ${field}${problem}`);
  }
}
