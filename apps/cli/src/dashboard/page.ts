import { formatKey } from '@stocktake/core';
import type { QueueReport } from '../cluster/status-report.ts';
import { detail, list, table } from './detail.ts';
import { html, type Markup } from './html.ts';
import { clustersOf, matrix, STATES } from './matrix.ts';
import type { Snapshot, View } from './view.ts';

function queueSection({ controllers, warnings }: QueueReport): Markup {
  const depths = controllers.map(({ name, queues, failing }) => [
    name,
    ...queues.map(({ live, backlog, active }) => live + backlog + active),
    failing,
  ]);
  const failures = controllers.flatMap(({ name, failures }) =>
    failures.map(({ key, count, error }) => [name, key, count, error]),
  );
  const titles = controllers[0]?.queues.map(({ name }) => name) ?? [];
  return html`<section id="queues">
    <h2>Queues</h2>
    ${list('Warnings', warnings, 'warn')} ${table(['Controller', ...titles, 'failing'], depths)}
    ${failures.length > 0 && table(['Controller', 'Failing key', 'Failures', 'Last error'], failures)}
  </section>`;
}

function summary({ reports }: Snapshot): Markup {
  const lost = new Set(reports.flatMap((report) => report.lost)).size;
  const tile = (count: number, label: string, style = '') =>
    html`<div class="tile ${count > 0 && style}"><b>${count}</b>${label}</div>`;
  const byState = STATES.filter((state) => state !== 'lost')
    .toReversed()
    .map((state) => tile(reports.filter((report) => report.state === state).length, state, state));
  return html`<div class="tiles">
    ${tile(reports.length, 'applications')}${byState}${tile(clustersOf(reports).length, 'clusters')}${tile(lost, 'lost', 'lost')}
  </div>`;
}

/** The part of the page that is replaced as things change. */
export function content(snapshot: Snapshot, view: View): Markup {
  const { reports, queues, troubles } = snapshot;
  const open = reports.find((report) => formatKey(report) === view.app);
  return html`${troubles.map((trouble) => html`<p class="trouble" role="alert">${trouble}</p>`)}
  ${summary(snapshot)} ${matrix(reports, view)} ${open && detail(open, view)}
  ${queues && queueSection(queues)}`;
}

export function page(snapshot: Snapshot, view: View): Markup {
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>Stocktake</title>
        <link rel="icon" href="data:," />
        <link rel="stylesheet" href="page.css" />
        <script type="module" src="page.js"></script>
      </head>
      <body>
        <header>
          <h1>Stocktake</h1>
          <form>
            <input
              type="search"
              name="filter"
              value="${view.filter}"
              placeholder="Filter applications"
              aria-label="Filter applications"
            />
          </form>
        </header>
        <p class="trouble" id="offline" role="alert" hidden>
          The dashboard does not answer, so this may be out of date.
        </p>
        <main>${content(snapshot, view)}</main>
      </body>
    </html>`;
}
