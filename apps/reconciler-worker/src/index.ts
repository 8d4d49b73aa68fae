import { queueRole } from '@stocktake/pipeline';
import type { Role } from '@stocktake/runtime';
import { ControllerWorker, type WorkerSettings } from './controller-worker.ts';
import { collectWorkerGauges } from './metrics.ts';

/** Runs reconciles for every controller. Any number of these can share the work. */
export function startWorker(settings: WorkerSettings): Role {
  return queueRole('worker', settings, (stopping) => {
    const workers = settings.controllers.map(
      (controller) => new ControllerWorker(settings, controller, stopping),
    );
    collectWorkerGauges(settings.registry, workers);
    return workers.map((worker) => worker.consumer);
  });
}
