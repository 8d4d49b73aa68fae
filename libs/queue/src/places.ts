const MAX_GATHER_MS = 40;

/** The tasks that a consumer has in hand. */
export class Places {
  readonly #taken = new Set<{ startedAt: number }>();
  readonly #gathered: (() => void)[] = [];
  #gatherTimer?: NodeJS.Timeout;
  #onFree?: () => void;

  constructor(private readonly count: number) {}

  /** How long each task has been running, in milliseconds. */
  runningTimes(): number[] {
    return [...this.#taken].map(({ startedAt }) => performance.now() - startedAt);
  }

  /** Gives the function that frees the place. */
  take(): () => void {
    const place = { startedAt: performance.now() };
    this.#taken.add(place);
    return () => {
      this.#taken.delete(place);
      this.#onFree?.();
    };
  }

  async isFreeBy(deadline: number): Promise<boolean> {
    while (this.#taken.size >= this.count) {
      if (Date.now() >= deadline) return false;
      const timer = setTimeout(() => this.#onFree?.(), deadline - Date.now());
      await new Promise<void>((resolve) => (this.#onFree = resolve));
      clearTimeout(timer);
    }
    return true;
  }

  /** Waits a moment for half of the tasks in hand to get this far. One that is alone, or one of two, goes on at once. */
  gather(): Promise<void> {
    const letGo = () => {
      this.#gatherTimer = void clearTimeout(this.#gatherTimer);
      for (const resolve of this.#gathered.splice(0)) resolve();
    };
    return new Promise((resolve) => {
      if (2 * this.#gathered.push(resolve) >= this.#taken.size) letGo();
      else this.#gatherTimer ??= setTimeout(letGo, MAX_GATHER_MS);
    });
  }
}
