import {
  clustersToAsk,
  listed,
  nameOfCluster,
  place,
  type Application,
  type Decision,
} from '@stocktake/placement';
import type { Hub, Survey } from './hub.ts';

/** Gives the next decision, having asked the predictors that could change it. It writes nothing. */
export async function decide(
  application: Application,
  { clusters, present }: Survey,
  hub: Hub,
  now: number,
): Promise<Decision> {
  const predictions = await hub.predict(
    application,
    clustersToAsk(application, clusters, present, now),
  );
  const fleet = clusters.map((one) => ({ ...one, predicted: predictions.get(one.key) }));
  const decision = place(application, fleet, present, now);
  const silent = [...predictions].flatMap(([key, answer]) => (answer ? [] : [nameOfCluster(key)]));
  if (silent.length > 0) {
    const message = `The predictor of ${listed(silent)} gave no answer, so the room there is taken from status.allocatable, which leaves out what already runs; check status.predictorAddress of the ManagedCluster.`;
    decision.warnings.push({ reason: 'PredictorUnavailable', message });
  }
  return decision;
}
