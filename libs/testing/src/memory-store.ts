import { ApiError, jsonEqual, type KubeObject, type ObjectKey } from '@stocktake/core';
import type { DeleteOptions, Resource, WriteOptions } from '@stocktake/declarations';
import { withoutVersion } from '@stocktake/planner';

/** The versions of objects that were given none. They are kept apart, so that a test finds its objects as it wrote them. */
const hiddenVersions = new WeakMap<KubeObject, string>();

const versionOf = (object: KubeObject) =>
  object.metadata.resourceVersion ?? hiddenVersions.get(object) ?? '1';

/** Gives a copy with its version. A hidden one can be read, and is not enumerable. */
function withVersion(object: KubeObject): KubeObject {
  const copy = structuredClone(object);
  if (copy.metadata.resourceVersion) return copy;
  Object.defineProperty(copy.metadata, 'resourceVersion', {
    value: versionOf(object),
    ...{ enumerable: false, writable: true, configurable: true },
  });
  return copy;
}

/** One kind in a list of objects, with the API server's checks of `uid` and `resourceVersion`. What it gives are copies. */
export class MemoryStore {
  constructor(
    private readonly objects: KubeObject[],
    private readonly resource: Resource,
    private readonly home: string,
  ) {}

  get(key: ObjectKey): KubeObject | undefined {
    const found = this.#find(key);
    return found && withVersion(found);
  }

  existing(key: ObjectKey): KubeObject {
    const found = this.get(key);
    if (found) return found;
    throw new ApiError(404, 'NotFound', `${this.resource.plural} "${key.name}" not found`);
  }

  list(namespace: string | undefined): KubeObject[] {
    const isInNamespace = ({ metadata }: KubeObject) =>
      !namespace || (this.#namespaceOf(metadata, 'default') ?? namespace) === namespace;
    return this.objects
      .filter((one) => this.resource.is(one))
      .filter(isInNamespace)
      .map(withVersion);
  }

  /** Creates or replaces an object. A write that changes nothing keeps the version. */
  put(value: unknown, { dryRun }: WriteOptions = {}): KubeObject {
    const object = structuredClone(value) as KubeObject;
    object.metadata.namespace = this.#namespaceOf(object.metadata, this.home);
    const earlier = this.#find(object.metadata);
    if (earlier) this.#assertReplaces(earlier, value as KubeObject);
    const before = earlier ? versionOf(earlier) : '0';
    const isSame = earlier && jsonEqual(withoutVersion(earlier), withoutVersion(object));
    const version = isSame || dryRun ? before : String((Number(before) || 0) + 1);
    if (earlier?.metadata.resourceVersion) object.metadata.resourceVersion = version;
    else delete object.metadata.resourceVersion;
    hiddenVersions.set(object, version);
    const at = earlier ? this.objects.indexOf(earlier) : this.objects.length;
    if (!dryRun) this.objects.splice(at, 1, object);
    return withVersion(object);
  }

  /** Tells whether there was such an object. */
  remove(key: ObjectKey, { uid, resourceVersion }: DeleteOptions = {}): boolean {
    const found = this.#find(key);
    if (!found) return false;
    if (uid !== undefined && uid !== found.metadata.uid) throw this.conflict(key, 'uid');
    if (resourceVersion !== undefined && resourceVersion !== versionOf(found))
      throw this.conflict(key, 'resourceVersion');
    this.objects.splice(this.objects.indexOf(found), 1);
    return true;
  }

  conflict({ name }: ObjectKey, field: 'uid' | 'resourceVersion'): ApiError {
    const message = `${this.resource.plural} "${name}" no longer has the ${field} that was given`;
    return new ApiError(409, 'Conflict', message);
  }

  #assertReplaces(earlier: KubeObject, { metadata }: KubeObject): void {
    if (metadata.resourceVersion && metadata.resourceVersion !== versionOf(earlier))
      throw this.conflict(metadata, 'resourceVersion');
    if (metadata.uid && earlier.metadata.uid && metadata.uid !== earlier.metadata.uid)
      throw new ApiError(422, 'Invalid', `"${metadata.name}": metadata.uid: field is immutable`);
  }

  #namespaceOf(key: ObjectKey, fallback: string): string | undefined {
    return this.resource.scope === 'Cluster' ? undefined : (key.namespace ?? fallback);
  }

  #find(key: ObjectKey): KubeObject | undefined {
    return this.objects.find(
      (one) =>
        this.resource.is(one) &&
        one.metadata.name === key.name &&
        this.#namespaceOf(one.metadata, 'default') === this.#namespaceOf(key, this.home),
    );
  }
}
