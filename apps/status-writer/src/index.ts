import { consumeStatusAndEvents, queueRole, type StatusWriterSettings } from '@stocktake/engine';
import type { Role } from '@stocktake/runtime';

/** Writes every controller's statuses and Events. Any number of these can share the work. */
export function startStatusWriter(settings: StatusWriterSettings): Role {
  const stopping = new AbortController();
  const consumers = settings.controllers.flatMap((controller) =>
    consumeStatusAndEvents(settings, controller, stopping.signal),
  );
  return queueRole('status-writer', settings, consumers, () => stopping.abort());
}
