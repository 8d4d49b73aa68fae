import { fork, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, watch } from 'node:fs';
import { dirname, join, resolve, sep } from 'node:path';
import { UsageError } from '../usage-error.ts';
import { WATCHED_VARIABLE } from './watched.ts';

/** An editor's save is often several changes. */
const SETTLE_MS = 100;
const SOURCE_FILE = /\.([cm]?[jt]sx?|json)$/;

const isRunning = ({ exitCode, signalCode }: ChildProcess) =>
  exitCode === null && signalCode === null;

function say(msg: string): void {
  const line = { level: 'info', time: new Date().toISOString(), msg };
  console.log(process.stdout.isTTY ? msg : JSON.stringify(line));
}

/** Runs this command in a child process, and again after each edit. A child that fails waits for one. */
export function restartOnEdit(modules: readonly string[]): void {
  if (modules.length === 0) throw new UsageError('--watch needs --module, to know what to watch');
  const [files, folders] = [new Set<string>(), new Set<string>()];
  let [child, restarting] = [start(), Promise.resolve()];
  let timer: NodeJS.Timeout | undefined;
  let isStopping = false;

  function start(): ChildProcess {
    const [, program = '', ...args] = process.argv;
    // In a group of its own, or it would get a Ctrl-C twice, and take the second for "now".
    const options = { detached: true, env: { ...process.env, [WATCHED_VARIABLE]: 'true' } };
    return fork(program, args, options)
      .on('message', (loaded: string[]) => loaded.forEach(follow))
      .on('exit', (code) =>
        isStopping ? process.exit(code ?? 1) : code !== 0 && say('waiting for an edit'),
      );
  }

  async function restart(file: string): Promise<void> {
    say(`${file} changed: starting again`);
    if (isRunning(child) && child.kill()) await once(child, 'exit');
    if (!isStopping) child = start();
  }

  // Editors replace a file, which would end a watch of the file itself.
  function follow(file: string): void {
    const folder = dirname(file);
    if (file.includes(`${sep}node_modules${sep}`) || !existsSync(folder)) return;
    files.add(file);
    if (folders.has(folder)) return;
    folders.add(folder);
    watch(folder, (_event, name) => {
      const changed = join(folder, name ?? '');
      // What a failed start lacked may be a new file.
      if (!files.has(changed) && (isRunning(child) || !SOURCE_FILE.test(changed))) return;
      clearTimeout(timer);
      timer = setTimeout(
        () => void (restarting = restarting.then(() => restart(changed))),
        SETTLE_MS,
      );
    }).on('error', () => folders.delete(folder));
  }

  for (const file of modules) follow(resolve(file));
  for (const signal of ['SIGINT', 'SIGTERM'] as const)
    process.on(signal, () => {
      isStopping = true;
      if (!isRunning(child) || !child.kill(signal)) process.exit(0);
    });
}
