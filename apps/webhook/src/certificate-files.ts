import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createSecureContext } from 'node:tls';
import { errorFields, messageOf } from '@stocktake/core';
import { throttledWarning, type Logger } from '@stocktake/runtime';
import type { WebhookMetrics } from './metrics.ts';

export interface Certificate {
  cert: string;
  key: string;
}

// The kubelet updates a Secret by swapping a link, which a file watch can miss and a poll cannot.
const POLL_MS = 1000;

/** The pair in a folder, and its successors. */
export class CertificateFiles {
  #current?: Certificate;

  constructor(
    private readonly dir: string,
    private readonly metrics: WebhookMetrics,
  ) {}

  /** The same object for as long as the files hold the same pair. Throws if they hold none. */
  async read(): Promise<Certificate> {
    try {
      const text = (name: string) => readFile(join(this.dir, name), 'utf8');
      const [cert, key] = await Promise.all([text('tls.crt'), text('tls.key')]);
      if (cert === this.#current?.cert && key === this.#current.key) return this.#current;
      if (!cert || !key) throw new Error('a file is empty');
      createSecureContext({ cert, key });
      this.metrics.certificateReads.inc();
      return (this.#current = { cert, key });
    } catch (cause) {
      this.metrics.certificateReads.inc();
      this.metrics.certificateErrors.inc();
      const fix = 'put a PEM certificate in tls.crt and its key in tls.key';
      throw new Error(`--cert-dir ${this.dir}: ${messageOf(cause)}: ${fix}`, { cause });
    }
  }

  /** Passes on each new pair, until the returned function is called. A bad pair is skipped. */
  follow(use: (certificate: Certificate) => void, log: Logger, delayMs = 0): () => void {
    const warn = throttledWarning(log, 60_000);
    let [served, seen, seenAt] = [this.#current, this.#current, 0];
    const reload = async () => {
      const latest = await this.read();
      if (latest !== seen) [seen, seenAt] = [latest, performance.now()];
      if (latest === served || performance.now() - seenAt < delayMs) return;
      use((served = latest));
      log.info({ dir: this.dir }, 'loaded a new certificate');
    };
    const timer = setInterval(() => {
      reload().catch((error) => warn(errorFields(error), 'keeping the last certificate'));
    }, POLL_MS);
    return () => clearInterval(timer);
  }
}
