// From a Secret to the API of the cluster that it names. No error here quotes the kubeconfig.
import {
  formatKey,
  matchesSelector,
  parseSelector,
  TerminalError,
  type ObjectKey,
} from '@stocktake/core';
import { Secret, type RemoteClusters } from '@stocktake/declarations';
import { KubeApi } from '../api.ts';
import { NotAllowedError } from '../kubeconfig.ts';

const refusal = (secret: ObjectKey, problem: string) =>
  new TerminalError('NoKubeconfig', `Secret ${formatKey(secret)}: ${problem}`);

/** Names a cluster among the things that a key can depend on. */
export const clusterSubjectOf = (secret: ObjectKey): string => `cluster ${formatKey(secret)}`;

/** Gives a Secret's kubeconfig, if the controller may use it. */
export function kubeconfigIn(
  { labelSelector, key = 'kubeconfig' }: RemoteClusters,
  name: ObjectKey,
  secret: Secret | undefined,
): string {
  // One answer for both, so that it tells nobody which other Secrets exist.
  if (!secret || !matchesSelector(parseSelector(labelSelector), secret.metadata.labels))
    throw refusal(
      name,
      `there is none with the labels ${JSON.stringify(labelSelector)}: create it, or label it`,
    );
  const encoded = secret.data?.[key];
  if (!encoded) throw refusal(name, `data.${key}: put the cluster's kubeconfig there`);
  return Buffer.from(encoded, 'base64').toString();
}

export async function readKubeconfig(
  home: KubeApi,
  clusters: RemoteClusters,
  name: ObjectKey,
): Promise<string> {
  if (!/^[a-z0-9][a-z0-9.-]*$/.test(name.name ?? ''))
    throw refusal(name, "give context.cluster a Secret's name, and any namespace apart from it");
  if (!name.namespace) throw refusal(name, 'give context.cluster its namespace too');
  if (clusters.namespace && name.namespace !== clusters.namespace)
    throw refusal(name, `kubeconfigs are read only in the namespace ${clusters.namespace}`);
  return kubeconfigIn(clusters, name, await home.get(Secret, name));
}

/** Makes no request. */
export async function connectRemote(
  { allow, key = 'kubeconfig' }: RemoteClusters,
  name: ObjectKey,
  kubeconfigText: string,
): Promise<KubeApi> {
  try {
    return await KubeApi.connect({ kubeconfigText, allow });
  } catch (error) {
    const problem =
      error instanceof NotAllowedError
        ? `its ${error.field} needs clusters.allow.${error.permission}, which this controller does not give: put a token or a certificate into the text`
        : 'it is no kubeconfig whose current context names a server: make it with "kubectl config view --flatten --minify"';
    throw refusal(name, `data.${key}: ${problem}`);
  }
}
