/** Progress goes to standard error, which leaves standard output to results. */
export function say(message: string): void {
  process.stderr.write(`${message}\n`);
}
