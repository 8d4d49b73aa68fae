// Reads and writes a HelmChart's ChartRender. Both go straight to the API server.
import { isApiError } from '@stocktake/core';
import type { ClusterClient } from '@stocktake/declarations';
import { ChartRender, HelmChart } from '@stocktake/types';
import { NO_RECORDS, type Change, type Records } from './records.ts';

/** Names one HelmChart. Another of the same name has another uid. */
export interface ChartIdentity {
  namespace?: string;
  name: string;
  uid?: string;
}

const MAX_CONFLICTS = 10;

function ownRecordsOf(stored: ChartRender | undefined, { uid }: ChartIdentity) {
  const isOwn = stored?.metadata.ownerReferences?.some((owner) => owner.uid === uid);
  return isOwn ? stored?.spec : undefined;
}

export async function readRecords(client: ClusterClient, chart: ChartIdentity): Promise<Records> {
  try {
    return ownRecordsOf(await client(ChartRender).get(chart), chart) ?? NO_RECORDS;
  } catch (error) {
    // The write that follows says which right or CRD is missing.
    if (isApiError(error, 403, 404)) return NO_RECORDS;
    throw error;
  }
}

async function changeOnce(client: ClusterClient, chart: ChartIdentity, change: Change) {
  const renders = client(ChartRender);
  const stored = await renders.get(chart);
  const own = ownRecordsOf(stored, chart);
  const spec = change(own ?? NO_RECORDS);
  if (!spec) return false;
  const { namespace, name, uid = '' } = chart;
  // A render can end after its HelmChart was deleted, or was made anew.
  if (!own && (await client(HelmChart).get(chart))?.metadata.uid !== uid) return false;
  const { apiVersion, kind } = HelmChart;
  const ownerReferences = [{ apiVersion, kind, name, uid }];
  if (stored) {
    const { resourceVersion } = stored.metadata;
    await renders.patch(chart, { metadata: { resourceVersion, ownerReferences }, spec });
  } else await renders.create({ metadata: { namespace, name, ownerReferences }, spec });
  return true;
}

/** Applies a change to the latest records, and tells whether anything was written. */
export async function changeRecords(
  client: ClusterClient,
  chart: ChartIdentity,
  change: Change,
): Promise<boolean> {
  for (let conflicts = 0; ; conflicts++) {
    try {
      return await changeOnce(client, chart, change);
    } catch (error) {
      if (!isApiError(error, 409) || conflicts === MAX_CONFLICTS) throw error;
    }
  }
}
