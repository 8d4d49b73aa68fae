import type { Logger } from './log.ts';

/** Aborts on the first SIGTERM or SIGINT. The second ends the process at once, with 1. */
export function shutdownSignal(log: Logger): AbortSignal {
  const shutdown = new AbortController();
  const onSignal = (signal: NodeJS.Signals) => {
    if (shutdown.signal.aborted) {
      log.warn({ signal }, 'second signal: exiting without finishing');
      process.exit(1);
    }
    log.info({ signal }, 'draining');
    shutdown.abort();
  };
  process.on('SIGTERM', onSignal).on('SIGINT', onSignal);
  return shutdown.signal;
}
