import {
  collectWorkerGauges,
  ControllerWorker,
  queueRole,
  type WorkerSettings,
} from '@stocktake/engine';
import type { Role } from '@stocktake/runtime';

/** Runs reconciles for every controller. Any number of these can share the work. */
export function startWorker(settings: WorkerSettings): Role {
  const workers = settings.controllers.map(
    (controller) => new ControllerWorker(settings, controller),
  );
  collectWorkerGauges(settings.registry, workers, settings.concurrency);
  return queueRole(
    'worker',
    settings,
    workers.flatMap((worker) => worker.consumers),
  );
}
