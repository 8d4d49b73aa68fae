import { isDeepStrictEqual } from 'node:util';
import type { KubeObject } from '@stocktake/core';
import { resourceName, type Resource } from '@stocktake/declarations';

/** Whether a reconcile would see something new in this version of an object. */
type Notices = (written: KubeObject) => boolean;

/** What one reconcile looked at, from which follows whether its own writes call for another. */
export class ReadLog {
  hasReadStatus = false;
  readonly #reads = new Map<string, Notices[]>();

  /** Without a name, any object of the kind counts as read. */
  noteRead(resource: Resource, name?: string): void {
    this.#note(resource, ({ metadata }) => name === undefined || metadata.name === name);
  }

  /** Gives what `select` takes from the object. Nothing else of it counts as read. */
  select<C, R>(
    resource: Resource,
    name: string,
    found: C | undefined,
    select: (object?: C) => R,
  ): R {
    const selected = select(found);
    this.#note(resource, (written) => {
      try {
        return written.metadata.name === name && !isDeepStrictEqual(select(written as C), selected);
      } catch {
        return true;
      }
    });
    return selected;
  }

  /** A copy of the object that notes when its status is read. */
  watchStatusOf<T extends KubeObject>(object: T): T {
    let { status } = object as { status?: unknown };
    return Object.defineProperty({ ...object }, 'status', {
      configurable: true,
      enumerable: true,
      get: () => ((this.hasReadStatus = true), status),
      set: (value: unknown) => (status = value),
    });
  }

  wouldNotice(resource: Resource, written: KubeObject): boolean {
    return this.#reads.get(resourceName(resource))?.some((notices) => notices(written)) ?? false;
  }

  #note(resource: Resource, notices: Notices): void {
    const kind = resourceName(resource);
    const reads = this.#reads.get(kind) ?? [];
    this.#reads.set(kind, reads);
    reads.push(notices);
  }
}
