import { isApiError, type KubeObject } from '@stocktake/core';
import { Secret } from '@stocktake/declarations';
import { boundedCache, KubeApi } from '@stocktake/kube';
import { appliedDigestOf, isSecret } from '@stocktake/planner';

const REMEMBERED = 20_000;

const versionOf = ({ metadata }: KubeObject) => `${metadata.uid} ${metadata.resourceVersion}`;

/** What was last applied to each Secret. It stays in the worker, as Redis must not hold it. */
export class SecretDigests {
  readonly #digests = boundedCache<string>(REMEMBERED);

  remember(stored: KubeObject): void {
    if (isSecret(stored)) this.#digests.set(versionOf(stored), appliedDigestOf(stored));
  }

  /** Without the right to read the Secret it gives nothing, and the reconcile applies once to find out. */
  async reveal(api: KubeApi, cached: KubeObject): Promise<string | undefined> {
    if (!this.#digests.has(versionOf(cached))) {
      const stored = await api.get(Secret, cached.metadata).catch((error: unknown) => {
        if (!isApiError(error, 403)) throw error;
      });
      if (stored) this.remember(stored);
    }
    return this.#digests.get(versionOf(cached));
  }
}
