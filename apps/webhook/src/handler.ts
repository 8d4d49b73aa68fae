import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import { formatKey, messageOf } from '@stocktake/core';
import type { Logger } from '@stocktake/runtime';
import { admit } from './admit.ts';
import type { Hook } from './hooks.ts';
import type { WebhookMetrics } from './metrics.ts';
import { answerTo, BadRequest, parseReview, type Verdict, type Write } from './review.ts';

/** A review holds the object twice, and the API server takes up to 3 MiB for one. */
const MAX_BODY_BYTES = 7 * 2 ** 20;

function readBody(request: IncomingMessage): Promise<string> {
  if (request.method !== 'POST') throw new BadRequest(405, 'use POST');
  if (!/^application\/json\s*(;|$)/i.test(request.headers['content-type'] ?? '')) {
    throw new BadRequest(415, 'set Content-Type to application/json');
  }
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    // The excess is read and dropped: closing the socket would lose our answer too.
    request.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size <= MAX_BODY_BYTES) chunks.push(chunk);
      else reject(new BadRequest(413, `the body is over ${MAX_BODY_BYTES / 2 ** 20} MiB`));
    });
    request.on('end', () => resolve(Buffer.concat(chunks).toString()));
    request.on('error', () => reject(new BadRequest(400, 'the body was cut short')));
  });
}

function refuse(response: ServerResponse, code: number, message: string): void {
  response.writeHead(code, { 'content-type': 'text/plain; charset=utf-8', allow: 'POST' });
  response.end(`${message}\n`);
}

export function createHandler(
  hooks: Hook[],
  metrics: WebhookMetrics,
  log: Logger,
): RequestListener {
  const byPath = new Map(hooks.map((hook) => [hook.path, hook]));

  async function judge(hook: Hook, write: Write): Promise<Verdict> {
    const fields = { webhook: hook.path, key: formatKey(write.object.metadata) };
    try {
      const verdict = await admit(hook, write);
      log.debug({ ...fields, operation: write.operation, allowed: verdict.allowed }, 'reviewed');
      return verdict;
    } catch (error) {
      const message = messageOf(error);
      metrics.panics.inc();
      log.error({ ...fields, error: message }, 'the hook failed');
      return { allowed: false, status: { code: 500, reason: 'InternalError', message } };
    }
  }

  async function serve(hook: Hook, request: IncomingMessage, response: ServerResponse) {
    const labels = { webhook: hook.path };
    const stopTimer = metrics.latency.startTimer(labels);
    metrics.inFlight.inc(labels);
    try {
      const review = parseReview(await readBody(request), hook.controller.for.resource);
      const answer = answerTo(
        review,
        review.write ? await judge(hook, review.write) : { allowed: true },
      );
      response.writeHead(200, { 'content-type': 'application/json' }).end(answer);
    } catch (error) {
      refuse(response, error instanceof BadRequest ? error.code : 500, messageOf(error));
    }
    stopTimer();
    metrics.inFlight.dec(labels);
    metrics.requests.inc({ ...labels, code: response.statusCode });
  }

  return (request, response) => {
    const hook = byPath.get(request.url?.split('?')[0] ?? '');
    if (hook) void serve(hook, request, response);
    else
      refuse(response, 404, `no such hook: this process serves [${[...byPath.keys()].join(', ')}]`);
  };
}
