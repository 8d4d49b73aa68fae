import { queueRole } from '@stocktake/pipeline';
import type { Role } from '@stocktake/runtime';
import { ControllerWriter, type StatusWriterSettings } from './controller-writer.ts';

/** Writes every controller's statuses and Events. Any number of these can share the work. */
export function startStatusWriter(settings: StatusWriterSettings): Role {
  return queueRole('status-writer', settings, (stopping) =>
    settings.controllers.flatMap(
      (controller) => new ControllerWriter(settings, controller, stopping).consumers,
    ),
  );
}
