import type { QueueReport } from '../cluster/status-report.ts';
import type { LiveReport } from '../placement/report.ts';

/** All that the page shows. */
export interface Snapshot {
  reports: LiveReport[];
  /** Present when the command was given Redis, and could read it. */
  queues?: QueueReport;
  /** Why some of it may be out of date. */
  troubles: string[];
}

/** What the address asks for. */
export interface View {
  /** `NAMESPACE/NAME` of the application that is open. */
  app?: string;
  /** Part of the names to show. */
  filter?: string;
}

export function viewOf({ searchParams }: URL): View {
  return {
    app: searchParams.get('app') ?? undefined,
    filter: searchParams.get('filter') || undefined,
  };
}

export function linkTo({ app, filter }: View): string {
  return `?${new URLSearchParams({ ...(app && { app }), ...(filter && { filter }) }).toString()}`;
}
