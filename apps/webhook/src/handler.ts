import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import {
  admit,
  type Endpoint,
  type HookTools,
  type Verdict,
  type Write,
} from '@stocktake/admission';
import { errorFields, explain, formatKey, messageOf } from '@stocktake/core';
import type { Awaitable, Logger, Resource } from '@stocktake/declarations';
import type { WebhookMetrics } from './metrics.ts';
import { answerConversion, answerTo, BadRequest, parseReview } from './review.ts';

/** A review holds the object twice, and the API server takes up to 3 MiB for one. */
const MAX_BODY_BYTES = 7 * 2 ** 20;

/** One conversion can hold a whole list. */
const MAX_CONVERSION_BYTES = 64 * 2 ** 20;

function readBody(request: IncomingMessage, maxBytes: number): Promise<string> {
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
      if (size <= maxBytes) chunks.push(chunk);
      else reject(new BadRequest(413, `the body is over ${maxBytes / 2 ** 20} MiB`));
    });
    request.on('end', () => resolve(Buffer.concat(chunks).toString()));
    request.on('error', () => reject(new BadRequest(400, 'the body was cut short')));
  });
}

function refuse(response: ServerResponse, code: number, message: string): void {
  response.writeHead(code, { 'content-type': 'text/plain; charset=utf-8', allow: 'POST' });
  response.end(`${message}\n`);
}

/** Answers the body of one request. */
export interface Route {
  maxBytes: number;
  answer(body: string): Awaitable<string>;
}

export function conversionRoute(versions: readonly Resource[], log: Logger): Route {
  return {
    maxBytes: MAX_CONVERSION_BYTES,
    answer: (body) => answerConversion(body, versions, log),
  };
}

export function admissionRoute(
  endpoint: Endpoint,
  toolsFor: (write: Write) => HookTools,
  onPanic: () => void,
): Route {
  async function judge(write: Write): Promise<Verdict> {
    const tools = toolsFor(write);
    const fields = { webhook: endpoint.path, key: formatKey(write.object.metadata) };
    try {
      const verdict = await admit(endpoint, write, tools);
      tools.log.debug(
        { ...fields, operation: write.operation, allowed: verdict.allowed },
        'reviewed',
      );
      return verdict;
    } catch (error) {
      const message = explain(error);
      onPanic();
      tools.log.error({ ...fields, ...errorFields(error) }, 'the hook failed');
      return { allowed: false, status: { code: 500, reason: 'InternalError', message } };
    }
  }
  return {
    maxBytes: MAX_BODY_BYTES,
    async answer(body) {
      const review = parseReview(body, endpoint.hook.resource);
      return answerTo(review, review.write ? await judge(review.write) : { allowed: true });
    },
  };
}

export function createHandler(
  routes: ReadonlyMap<string, Route>,
  metrics: WebhookMetrics,
): RequestListener {
  async function serve(
    path: string,
    route: Route,
    request: IncomingMessage,
    response: ServerResponse,
  ) {
    const labels = { webhook: path };
    const stopTimer = metrics.latency.startTimer(labels);
    metrics.inFlight.inc(labels);
    try {
      const answer = await route.answer(await readBody(request, route.maxBytes));
      response.writeHead(200, { 'content-type': 'application/json' }).end(answer);
    } catch (error) {
      refuse(response, error instanceof BadRequest ? error.code : 500, messageOf(error));
    }
    stopTimer();
    metrics.inFlight.dec(labels);
    metrics.requests.inc({ ...labels, code: response.statusCode });
  }

  return (request, response) => {
    const path = request.url?.split('?')[0] ?? '';
    const route = routes.get(path);
    if (route) void serve(path, route, request, response);
    else
      refuse(response, 404, `no such hook: this process serves [${[...routes.keys()].join(', ')}]`);
  };
}
