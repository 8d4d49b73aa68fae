import {
  API_VERSION,
  groupOf,
  isApiError,
  TerminalError,
  type KubeObject,
  type ObjectKey,
} from '@stocktake/core';
import type { ClusterAccess, Controller, KindName, Owned, Resource } from '@stocktake/declarations';
import { projectorFor } from './projection.ts';
import { ownedAtRunTime, type ServedKind } from './served-kinds.ts';
import { anyKindFor } from './sources.ts';

/** What planning can learn about the kinds behind `anyKind`. */
export interface KindKnowledge extends Partial<Pick<ClusterAccess, 'discover'>> {
  /** Those whose children the cache holds. */
  servedKinds?: readonly ServedKind[];
  /** For a test, which has no cluster to ask: makes up any other. */
  assumeServed?(type: KindName): ServedKind | undefined;
  /** Reads from the API server. The cache has only labelled objects of these kinds, in one version. */
  readStored?(resource: Resource, key: ObjectKey): Promise<KubeObject | undefined>;
}

/** The watcher finds a new kind within seconds, so that is no cause for a Warning. */
const WATCH_WARNING_AFTER_MS = 30_000;

const versionOf = (apiVersion: string) => apiVersion.slice(apiVersion.indexOf('/') + 1);
const nameOf = (group: string, kind: string) => `${kind}.${group}`;

/** Gives a child's kind in the child's own version, which for `anyKind` need not be the cached one. */
export function inVersionOf({ apiVersion }: KindName, { source: { resource } }: Owned): Resource {
  if (resource.apiVersion === apiVersion) return resource;
  return { ...resource, apiVersion, version: versionOf(apiVersion) };
}

/** The kinds that one reconcile's children can have. */
export class ChildKinds {
  readonly all: Owned[];
  readonly #found = new Map<string, { owned: Owned; versions: string[] }>();

  constructor(
    private readonly controller: Controller,
    private readonly knowledge: KindKnowledge,
  ) {
    this.all = [...controller.owns];
    for (const kind of knowledge.servedKinds ?? []) this.#add(kind);
  }

  /** Whether a kind comes under `anyKind`, served or not. */
  isOpen({ apiVersion, kind }: KindName): boolean {
    if (!this.controller.anyKinds || !apiVersion || !kind) return false;
    const group = groupOf(apiVersion);
    const isNamed = this.controller.owns.some(
      ({ source: { resource } }) => resource.group === group && resource.kind === kind,
    );
    return !isNamed && anyKindFor(this.controller, group) !== undefined;
  }

  ownedOf(type: KindName): Owned | undefined {
    const { apiVersion, kind } = type;
    if (!this.isOpen(type))
      return this.controller.owns.find(
        ({ source: { resource } }) => resource.apiVersion === apiVersion && resource.kind === kind,
      );
    if (!this.hasSomeVersionOf(type)) this.#add(this.knowledge.assumeServed?.(type));
    const found = this.#found.get(nameOf(groupOf(apiVersion), kind));
    return found?.versions.includes(versionOf(apiVersion)) ? found.owned : undefined;
  }

  hasSomeVersionOf({ apiVersion, kind }: KindName): boolean {
    return this.#found.has(nameOf(groupOf(apiVersion), kind));
  }

  /** Gives why a kind that comes under `anyKind` cannot be used. The watcher wakes every object once that changes. */
  async whyMissing({ apiVersion, kind }: KindName): Promise<TerminalError> {
    const name = `${JSON.stringify(kind)} in ${apiVersion}`;
    if (!API_VERSION.test(apiVersion))
      return new TerminalError('InvalidResult', `${name}: apiVersion: write GROUP/VERSION, or v1`);
    const served = await this.#discover({ apiVersion, kind });
    if (!served)
      return new TerminalError(
        'KindNotServed',
        `the cluster serves no ${name}: check both, or install its CRD`,
      );
    if (!ownedAtRunTime(this.controller, served))
      return new TerminalError(
        'InvalidResult',
        `a namespaced object cannot own the cluster-scoped ${name}: give anyKind the option anyNamespace: true`,
      );
    return new TerminalError(
      'KindNotWatched',
      `${name} is not watched yet: if that lasts, see the watcher's log, and check that the kind can be listed, watched, created, patched and deleted`,
      { afterMs: WATCH_WARNING_AFTER_MS },
    );
  }

  /** Reads an object from the API server in some version, and trims it as the cache would. */
  async readStored(owned: Owned, type: KindName, key: ObjectKey): Promise<KubeObject | undefined> {
    const stored = await this.knowledge.readStored?.(inVersionOf(type, owned), key);
    return stored && (projectorFor(this.controller, owned.source)(stored)?.object ?? stored);
  }

  async #discover(type: KindName): Promise<ServedKind | undefined> {
    const { knowledge } = this;
    if (knowledge.assumeServed) return knowledge.assumeServed(type);
    try {
      const resource = await knowledge.discover?.(type);
      return resource && { ...resource, versions: [resource.version] };
    } catch (error) {
      if (isApiError(error, 404)) return undefined;
      throw error;
    }
  }

  #add(kind: ServedKind | undefined): void {
    const owned = kind && ownedAtRunTime(this.controller, kind);
    if (!owned) return;
    this.all.push(owned);
    this.#found.set(nameOf(kind.group, kind.kind), { owned, versions: kind.versions });
  }
}
