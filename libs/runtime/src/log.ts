import { format } from 'node:util';
import { errorFields } from '@stocktake/core';
import { destination, pino, stdTimeFunctions, type Level, type Logger } from 'pino';

export type { Level as LogLevel, Logger };

const FLUSH_MS = 50;

/** A write for each line would take a twentieth of a busy worker's time. */
function bufferedOutput() {
  const output = destination({ sync: true });
  const lines: string[] = [];
  const flush = () => lines.length > 0 && output.write(lines.splice(0).join(''));
  process.on('exit', flush);
  return { write: (line: string) => void (lines.push(line) === 1 && setTimeout(flush, FLUSH_MS)) };
}

/** An Error has no enumerable fields, so a controller's `log.error({ error }, …)` would show `{}`. */
function withReadableError(fields: Record<string, unknown>) {
  return fields.error instanceof Error ? { ...fields, ...errorFields(fields.error) } : fields;
}

/** JSON lines on standard output, or readable lines when that is a terminal. */
export async function createLogger(level: Level): Promise<Logger> {
  const options = {
    level,
    base: undefined,
    timestamp: stdTimeFunctions.isoTime,
    formatters: { level: (label: string) => ({ level: label }), log: withReadableError },
  };
  if (!process.stdout.isTTY) return pino(options, bufferedOutput());
  const { default: pretty } = await import('pino-pretty');
  return pino(
    options,
    pretty({
      singleLine: true,
      sync: true,
      translateTime: 'SYS:HH:MM:ss',
      errorLikeObjectKeys: ['err', 'stack'],
      customPrettifiers: { stack: String },
    }),
  );
}

/** Node's warnings, a crash, and what libraries and controllers print go through the log too. */
export function logEverythingAsJson(log: Logger): void {
  // The default of 10 often ends inside a library, before the controller's own line.
  Error.stackTraceLimit = Math.max(Error.stackTraceLimit, 30);
  process
    .removeAllListeners('warning')
    .on('warning', ({ name, message }) => log.warn({ name }, message));
  process.on('uncaughtException', (error) => {
    log.fatal(errorFields(error), 'crashed');
    process.exit(1);
  });
  const levels = {
    log: 'info',
    info: 'info',
    debug: 'debug',
    warn: 'warn',
    error: 'error',
  } as const;
  for (const [method, level] of Object.entries(levels))
    Reflect.set(console, method, (...parts: unknown[]) =>
      log[level]({ printed: true }, '%s', format(...parts)),
    );
}

/** Logs a repeating message at most once an interval, so that an outage cannot flood the log. */
export function throttledWarning(
  log: Logger,
  intervalMs = 10_000,
): (fields: object, message: string) => void {
  const lastLogged = new Map<string, number>();
  return (fields, message) => {
    const now = performance.now();
    if (now - (lastLogged.get(message) ?? -Infinity) < intervalMs) return;
    lastLogged.set(message, now);
    log.warn(fields, message);
  };
}
