// An object for which a `keep` or an index throws stays in the cache with a mark, so that nothing takes it
// for deleted or goes on with its earlier version.
import { explain, TerminalError, type KubeObject } from '@stocktake/core';
import type { Reader } from '@stocktake/declarations';
import { isSecret } from './secrets.ts';
import { describeObject } from './sources.ts';

export interface Fault {
  /** After `KeepFailed` the cache has only the metadata. */
  reason: 'KeepFailed' | 'IndexFailed';
  message: string;
}

const MARK = '@fault';

/** @param index The index that threw, if it was not the `keep`. */
export function faultFrom(object: KubeObject, error: unknown, index?: string): Fault {
  // A parser's error quotes its input.
  const why = isSecret(object) ? 'the error could reveal its data' : explain(error);
  const part = index === undefined ? 'keep' : `index ${JSON.stringify(index)}`;
  return {
    reason: index === undefined ? 'KeepFailed' : 'IndexFailed',
    message: `the controller's ${part} cannot read ${describeObject(object)} (${why}): mend the object or the controller`,
  };
}

export function markFault(object: KubeObject, fault: Fault): KubeObject {
  return Object.assign({ ...object }, { [MARK]: fault });
}

export function faultOf(object: KubeObject): Fault | undefined {
  return (object as { [MARK]?: Fault })[MARK];
}

export function withoutFault<T extends KubeObject>(object: T): T {
  if (!faultOf(object)) return object;
  const { [MARK]: _fault, ...rest } = object as T & { [MARK]?: Fault };
  return rest as T;
}

export const isWhole = (object: KubeObject): boolean => faultOf(object)?.reason !== 'KeepFailed';

/** Whoever asks for this very object stalls until it is mended. */
export function wholeOrStall<T extends KubeObject>(object: T): T {
  const fault = faultOf(object);
  if (fault && !isWhole(object)) throw new TerminalError(fault.reason, fault.message);
  return withoutFault(object);
}

/** The cache as a controller's code sees it. A list leaves out what cannot be read, so that it hurts no other. */
export function readerForController(cache: Reader): Reader {
  const whole = <T extends KubeObject>(all: T[]) => all.filter(isWhole).map(withoutFault);
  return {
    get: (from, key) => cache.get(from, key).then((found) => found && wholeOrStall(found)),
    find: (from, index, value) => cache.find(from, index, value).then(whole),
    list: (from) => cache.list(from).then(whole),
  };
}
