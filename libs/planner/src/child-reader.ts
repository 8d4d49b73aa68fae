import type { KubeObject } from '@stocktake/core';
import type { Controller, KindName, Owned, Readable, Reader } from '@stocktake/declarations';
import type { ChildKinds } from './child-kinds.ts';
import { findChildren } from './children.ts';
import { ownedOrThrow } from './sources.ts';

/** A kind of child, and the version in which it is asked for. */
export interface AskedKind extends KindName {
  owned: Owned;
}

/** Reads an object's children for its reconcile. Each is a copy, since one that is edited and returned must differ from the one it is compared with. */
export class ChildReader {
  readonly #byName = new Map<Owned, Promise<Map<string, KubeObject>>>();

  constructor(
    private readonly controller: Controller,
    private readonly owner: KubeObject,
    private readonly cache: Reader,
    private readonly kinds: ChildKinds,
  ) {}

  /** Gives undefined for a kind under `anyKind` whose CRD is not installed, and which so has no objects. */
  async resolve(from: Readable<KubeObject> | KindName): Promise<AskedKind | undefined> {
    const { apiVersion, kind } = 'resource' in from ? from.resource : from;
    const type = { apiVersion, kind };
    const isOpen = this.kinds.isOpen(type);
    if (!isOpen && ('resource' in from || 'plural' in from)) {
      const owned = ownedOrThrow(this.controller, from);
      return { owned, kind, apiVersion: owned.source.resource.apiVersion };
    }
    const owned = this.kinds.ownedOf(type);
    if (owned) return { owned, ...type };
    if (!isOpen)
      throw new Error(
        `controller "${this.controller.name}" asks for children of ${JSON.stringify(kind)} in ${apiVersion}: add the kind to owns, or its group to anyKind`,
      );
    const problem = await this.kinds.whyMissing(type);
    if (problem.reason === 'KindNotServed' && !this.kinds.hasSomeVersionOf(type)) return undefined;
    throw problem;
  }

  async all(asked: AskedKind): Promise<KubeObject[]> {
    const cached = await findChildren(this.cache, asked.owned, this.owner);
    const copies = await Promise.all(cached.map((child) => this.#copyOf(asked, child)));
    return copies.filter((copy) => copy !== undefined);
  }

  async named(asked: AskedKind, name: string): Promise<KubeObject | undefined> {
    const byName =
      this.#byName.get(asked.owned) ??
      findChildren(this.cache, asked.owned, this.owner).then(
        // Of several in different namespaces, the first is the one.
        (all) => new Map(all.toReversed().map((one) => [one.metadata.name, one])),
      );
    this.#byName.set(asked.owned, byName);
    const cached = (await byName).get(name);
    return cached && this.#copyOf(asked, cached);
  }

  /** Only the API server can convert a child to a version other than the cached one. */
  async #copyOf(asked: AskedKind, cached: KubeObject): Promise<KubeObject | undefined> {
    if (asked.apiVersion === asked.owned.source.resource.apiVersion) return structuredClone(cached);
    const stored = await this.kinds.readStored(asked.owned, asked, cached.metadata);
    return stored?.metadata.uid === cached.metadata.uid ? stored : undefined;
  }
}
