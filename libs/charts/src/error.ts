/** Its message is safe to store and log: it never quotes a value, a password or Helm's output. */
export class ChartError extends Error {
  readonly #detail: string | undefined;

  constructor(message: string, detail?: string) {
    super(message);
    this.#detail = detail;
  }

  /** Helm's own words, which may quote values. Only for the terminal of the person who gave them. */
  detail(): string | undefined {
    return this.#detail;
  }
}

/** Helm ran to its end, and said no. */
export class HelmRefusal extends ChartError {}
