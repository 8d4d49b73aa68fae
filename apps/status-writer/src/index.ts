import { queueRole } from '@stocktake/pipeline';
import type { Role } from '@stocktake/runtime';
import { consumeStatusAndEvents, type StatusWriterSettings } from './consumers.ts';

/** Writes every controller's statuses and Events. Any number of these can share the work. */
export function startStatusWriter(settings: StatusWriterSettings): Role {
  const stopping = new AbortController();
  const consumers = settings.controllers.flatMap((controller) =>
    consumeStatusAndEvents(settings, controller, stopping.signal),
  );
  return queueRole('status-writer', settings, consumers, () => stopping.abort());
}
