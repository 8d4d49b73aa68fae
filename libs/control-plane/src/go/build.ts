import { spawnSync } from 'node:child_process';
import { mkdir, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { Daemon } from '../daemon.ts';
import { say } from '../say.ts';
import { cacheRoot, moduleFolder } from './cache.ts';
import type { GoTool } from './catalogue.ts';
import { formatDuration, secondsLeft } from './progress.ts';

const REPORT_EVERY_MS = 15_000;
const PACKAGE_LINE = /^[\w./~-]+$/;

export function hasGo(): boolean {
  return spawnSync('go', ['version']).status === 0;
}

function requireGo(name: string): void {
  if (hasGo()) return;
  throw new Error(
    `${name} is not built yet, and Go is not installed. Either install Go 1.26 or later ` +
      '(https://go.dev/dl/) and run this again, or set KUBEBUILDER_ASSETS to a folder that ' +
      `holds a ready binary named ${name}.`,
  );
}

/** Runs Go, reporting regularly with the number of packages that it has named so far. */
async function go(
  args: string[],
  { tool, scratch }: { tool: GoTool; scratch: string },
  report: (packages: number, seconds: number) => string,
): Promise<number> {
  const started = Date.now();
  let packages = 0;
  const daemon = new Daemon('go', ['go', ...args], {
    cwd: moduleFolder(tool),
    env: { ...process.env, CGO_ENABLED: '0', GOWORK: 'off', GOTMPDIR: scratch },
    onLine: (line) => (packages += Number(PACKAGE_LINE.test(line))),
  });
  const timer = setInterval(
    () => say(`  ${report(packages, (Date.now() - started) / 1000)}`),
    REPORT_EVERY_MS,
  );
  const { code } = await daemon.exited;
  clearInterval(timer);
  if (code !== 0) throw new Error(`"go ${args[0]} ${tool.package}" failed:\n${daemon.tail(15)}`);
  return packages;
}

/** Builds the tool at `path`, which appears whole or not at all. Call it under the build lock. */
export async function buildTool(name: string, tool: GoTool, path: string): Promise<void> {
  requireGo(name);
  const started = Date.now();
  // One folder for every build, so that each clears away what an interrupted one left.
  const scratch = join(cacheRoot(), 'unfinished');
  await rm(scratch, { recursive: true, force: true });
  await mkdir(scratch, { recursive: true });
  const place = { tool, scratch };

  say(`Building ${name} from source. This happens once, and an interrupted build resumes.`);
  const total = await go(
    ['list', '-trimpath', '-deps', '-f', '{{if .Stale}}{{.ImportPath}}{{end}}', tool.package],
    place,
    (_, seconds) => `${name}: downloading Go modules, ${formatDuration(seconds)} so far`,
  );
  const progress = (done: number, seconds: number) =>
    `${name}: ${Math.min(done, total)} of ${total} packages, ` +
    `about ${formatDuration(secondsLeft(done, total, seconds))} left`;
  say(`  ${progress(0, 0)}`);

  const stamp = Object.entries(tool.stamp ?? {}).map(([key, value]) => `-X ${key}=${value}`);
  const flags = ['-v', '-trimpath', '-ldflags', ['-s', '-w', ...stamp].join(' ')];
  const draft = join(scratch, name);
  await go(['build', ...flags, '-o', draft, tool.package], place, progress);
  await mkdir(dirname(path), { recursive: true });
  await rename(draft, path);
  await rm(scratch, { recursive: true, force: true });
  say(`  ${name}: built in ${formatDuration((Date.now() - started) / 1000)}, at ${path}`);
}
