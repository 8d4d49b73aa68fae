import { formatPath, isRecord, type FieldPath, type KubeObject } from '@stocktake/core';
import { appliedFieldsOf } from './drift.ts';
import { isSecret } from './secrets.ts';

type FieldSet = Record<string, unknown>;

function namesIn(fields: unknown): string[] {
  return Object.keys(isRecord(fields) ? fields : {}).flatMap((key) =>
    key.startsWith('f:') ? [key.slice(2)] : [],
  );
}

/** Top-level fields that we have applied, and that the cache does not show. */
function hiddenParts(live: KubeObject): string[] {
  return namesIn(appliedFieldsOf(live)).filter((name) => Reflect.get(live, name) === undefined);
}

/** A field that we have applied, and that neither the cache nor the wanted object has. */
function firstLoss(fields: unknown, cached: unknown, wanted: unknown): FieldPath | undefined {
  for (const name of namesIn(fields)) {
    const [shown, kept] = [cached, wanted].map((map) => (isRecord(map) ? map[name] : undefined));
    if (shown === undefined && kept === undefined) return [name];
    const rest =
      kept === undefined ? undefined : firstLoss((fields as FieldSet)[`f:${name}`], shown, kept);
    if (rest) return [name, ...rest];
  }
  return undefined;
}

/** Notes when a reconcile takes what the cache left out of a child for what the child lacks. */
export class LeftOutGuard {
  /** By uid: the hidden part that the reconcile looked at, or '' if it only read the child. */
  readonly #reads = new Map<string | undefined, string>();

  observe<T extends KubeObject>(child: T): T {
    const parts = hiddenParts(child);
    if (parts.length === 0) return child;
    const { uid } = child.metadata;
    this.#reads.set(uid, this.#reads.get(uid) ?? '');
    const observed = { ...child };
    for (const part of parts) {
      Object.defineProperty(observed, part, {
        configurable: true,
        enumerable: false,
        get: () => void this.#reads.set(uid, part),
        set: (value: unknown) =>
          Object.defineProperty(observed, part, { value, enumerable: true, writable: true }),
      });
    }
    return observed;
  }

  /** The field that applying `wanted` would lose by mistake. `isCopy`: it was made from the cache's object. */
  lossFrom(wanted: KubeObject, live: KubeObject, isCopy: boolean): string | undefined {
    const read = this.#reads.get(live.metadata.uid);
    if (read) return read;
    const path = isCopy && firstLoss(appliedFieldsOf(live), live, wanted);
    if (path) return formatPath(path);
    const mayBeMistake = read !== undefined || isSecret(live);
    return hiddenParts(live).find(
      (part) => mayBeMistake && Reflect.get(wanted, part) === undefined,
    );
  }
}
