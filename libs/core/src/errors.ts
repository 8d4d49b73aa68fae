// A user's module may hold its own copy of these classes, so they are known by name, not identity.

/** A failure that retrying cannot mend. It is reported, and the object waits for its next change. */
export class TerminalError extends Error {
  override readonly name = 'TerminalError';

  /** Holds the Warning back for this long, for a failure that the next change often mends at once. */
  readonly afterMs?: number;

  /** @param reason One CamelCase word, for the Warning Event and the conditions. */
  constructor(
    readonly reason: string,
    message: string,
    options?: ErrorOptions & { afterMs?: number },
  ) {
    super(message, options);
    this.afterMs = options?.afterMs;
  }
}

export function isTerminalError(error: unknown): error is TerminalError {
  return error instanceof Error && error.name === 'TerminalError';
}

/** The API server's refusal of a request. */
export class ApiError extends Error {
  override readonly name = 'ApiError';

  constructor(
    /** The HTTP status. */
    readonly code: number,
    /** Kubernetes' word for it, such as `NotFound`, `AlreadyExists` or `Conflict`. */
    readonly reason: string,
    message: string,
  ) {
    super(message);
  }
}

/** Whether this is an ApiError, with one of the given HTTP statuses if any are given. */
export function isApiError(error: unknown, ...codes: number[]): error is ApiError {
  if (!(error instanceof Error) || error.name !== 'ApiError') return false;
  return codes.length === 0 || codes.includes((error as ApiError).code);
}

/** Gives undefined if the object is absent, or its whole kind is. */
export async function unlessNotFound<T>(request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (isApiError(error, 404)) return undefined;
    throw error;
  }
}
