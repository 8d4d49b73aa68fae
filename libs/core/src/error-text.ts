// JavaScript can throw anything. These read it without printing its properties, which may hold a credential.
import { inspect } from 'node:util';
import { isRecord } from './object.ts';

const MAX_CAUSES = 16;
/** Of an object with no message, the other fields are only named. */
const TELLING_FIELDS = ['name', 'type', 'code', 'status', 'statusCode', 'reason'];

export function messageOf(error: unknown): string {
  if (typeof error !== 'object' || error === null) return String(error);
  const { message, errors } = error as { message?: unknown; errors?: unknown };
  if (!message && Array.isArray(errors) && errors.length > 0) return messageOf(errors[0]);
  if (typeof message === 'string') return message;
  const fields = Object.entries(error).map(([key, value]) =>
    TELLING_FIELDS.includes(key) ? `${key}: ${inspect(value, { depth: -1 })}` : key,
  );
  return `{ ${fields.join(', ')} }`;
}

/** The error, and then all that led to it. A WebSocket's error event has its cause in `error`. */
function chainOf(error: unknown): unknown[] {
  const chain = new Set([error]);
  for (const link of chain) {
    if (!isRecord(link)) continue;
    const { cause, errors, error: inner } = link;
    for (const next of [cause, inner, errors].flat())
      if (next !== undefined && next !== null && chain.size <= MAX_CAUSES) chain.add(next);
  }
  return [...chain];
}

/** The message, with what its causes add: `fetch failed: certificate has expired`. */
export function explain(error: unknown): string {
  return chainOf(error)
    .map(messageOf)
    .reduce((text, next) => (text.includes(next) ? text : text ? `${text}: ${next}` : next));
}

function traceOf(error: unknown): string {
  const [message, stack] = [messageOf(error), isRecord(error) && error.stack];
  if (typeof stack !== 'string') return message;
  return stack.includes(message) ? stack : `${message}\n${stack}`;
}

/** What a log line says of a failure. */
export function errorFields(error: unknown): { error: string; stack: string } {
  return { error: explain(error), stack: chainOf(error).map(traceOf).join('\nCaused by: ') };
}
