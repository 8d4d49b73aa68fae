import { formatPath, type FieldPath } from '@stocktake/core';

export { formatPath, type FieldPath };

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
