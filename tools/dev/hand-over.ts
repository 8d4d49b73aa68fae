// Runs another program in the foreground, and decides what an interrupt does meanwhile.
import { constants } from 'node:os';
import { execa } from 'execa';

type Handler = (signal: NodeJS.Signals) => unknown;

// Exiting, unlike dying of the signal, runs the handlers that end child processes.
let handler: Handler = (signal) => process.exit(128 + constants.signals[signal]);
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
  process.on(signal, () => handler(signal));
}

/** Replaces what an interrupt does, which at first is to exit. */
export function onInterrupt(next: Handler): void {
  handler = next;
}

/** Runs a program on our terminal, and takes its exit code as ours. */
export async function handOver(
  program: string,
  args: string[],
  env: NodeJS.ProcessEnv = {},
): Promise<void> {
  const running = execa(program, args, { stdio: 'inherit', preferLocal: true, reject: false, env });
  // It has its own clusters to stop, so it gets the signal and decides when to go.
  onInterrupt((signal) => running.kill(signal));
  process.exitCode = (await running).exitCode ?? 1;
}
