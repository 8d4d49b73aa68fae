import type { Api, KubeObject } from '../control-plane/index.ts';

/** The API of Clusternet's hub, which keeps each object as a Manifest and does not run it. */
export class ShadowApi {
  /** @param server Where the API is served, if not behind the parent's API server. */
  constructor(
    private readonly parent: Api,
    private readonly server = parent,
  ) {}

  async store(object: KubeObject): Promise<void> {
    const collection = (await this.#pathOf(object)).replace(/\/[^/]+$/, '');
    await this.server.request('POST', collection, object);
  }

  /** Changes a stored object by a merge patch. */
  async update(object: KubeObject, patch: object): Promise<void> {
    const headers = { 'content-type': 'application/merge-patch+json' };
    await this.server.request('PATCH', await this.#pathOf(object), patch, headers);
  }

  async #pathOf(object: KubeObject): Promise<string> {
    const path = await this.parent.pathOf(object);
    return path.replace(/^\/(api\/v1|apis\/[^/]+\/[^/]+)/, '/apis/shadow/v1alpha1');
  }
}
