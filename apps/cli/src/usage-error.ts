/** A mistake in flags or arguments. The CLI prints its message and exits with 2. */
export class UsageError extends Error {
  override readonly name = 'UsageError';
}
