import { listAt, recordAt, textAt, textsAt, walk } from './loose.ts';

/** A ConfigMap's settings, or a workload's variables and arguments: wherever it may name a host. */
export function textsOf(object: unknown): string[] {
  if (textAt(object, 'kind') === 'ConfigMap')
    return Object.values(recordAt(object, 'data')).filter((text) => typeof text === 'string');
  const texts: string[] = [];
  walk(recordAt(object, 'spec'), (key, value) => {
    if (key === 'args' || key === 'command') texts.push(...textsAt(value));
    else if (key === 'env')
      texts.push(...listAt(value).flatMap((one) => textAt(one, 'value') ?? []));
    else return key !== 'metadata' && key !== 'affinity';
    return false;
  });
  return texts;
}

/** Whether the name stands alone as a host would, and not within a word, a path or a flag. */
export function namesHost(texts: readonly string[], name: string): boolean {
  const literal = name.replace(/[^\w-]/g, '\\$&');
  const pattern = new RegExp(`(?<![\\w-]|(?:^|[^/])/)${literal}(?![\\w=-])`);
  return texts.some((text) => pattern.test(text));
}
