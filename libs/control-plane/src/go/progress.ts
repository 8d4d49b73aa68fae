export function formatDuration(seconds: number): string {
  return seconds < 90 ? `${Math.max(1, Math.round(seconds))} s` : `${Math.round(seconds / 60)} min`;
}

/** Two cores compile Kubernetes' packages at about this pace. */
const TYPICAL_SECONDS_PER_PACKAGE = 0.13;
/** How many packages it takes for this machine's own pace to count as much as the typical one. */
const TYPICAL_WEIGHT = 100;
/** Linking takes about as long as compiling this many packages. */
const LINK_PACKAGES = 60;

export function secondsLeft(done: number, total: number, elapsedSeconds: number): number {
  const pace =
    (elapsedSeconds + TYPICAL_SECONDS_PER_PACKAGE * TYPICAL_WEIGHT) / (done + TYPICAL_WEIGHT);
  return (Math.max(0, total - done) + LINK_PACKAGES) * pace;
}
