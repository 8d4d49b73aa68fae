import { spawnSync } from 'node:child_process';
import { execa } from 'execa';
import { ensureBinary, isObtainable, type ToolName } from '../go-tools/index.ts';
import { say } from '../go-tools/progress.ts';

const INSTALLERS = [
  {
    manager: 'apt-get',
    steps: [
      ['update', '-qq'],
      ['install', '-y', '-qq', '--no-install-recommends', 'redis-server'],
    ],
  },
  { manager: 'dnf', steps: [['install', '-y', 'redis']] },
  { manager: 'apk', steps: [['add', 'redis']] },
  { manager: 'brew', steps: [['install', 'redis']] },
];
const BY_HAND = 'Install Redis 7 or later, so that redis-server is on PATH, and run this again.';

function isInstalled(program: string): boolean {
  return spawnSync(program, ['--version']).error === undefined;
}

/** Installs redis-server with the system's package manager, if it is missing. */
export async function ensureRedis(): Promise<void> {
  if (isInstalled('redis-server')) return;
  const installer = INSTALLERS.find(({ manager }) => isInstalled(manager));
  if (!installer) throw new Error(`redis-server is missing. ${BY_HAND}`);
  const sudo = process.getuid?.() === 0 || installer.manager === 'brew' ? [] : ['sudo'];
  for (const step of installer.steps) {
    const [program = '', ...args] = [...sudo, installer.manager, ...step];
    say(`Installing Redis: ${program} ${args.join(' ')}`);
    await execa(program, args, {
      stdio: ['inherit', 2, 2],
      env: { DEBIAN_FRONTEND: 'noninteractive' },
      reject: false,
    });
  }
  if (!isInstalled('redis-server')) throw new Error(`Redis could not be installed. ${BY_HAND}`);
}

export async function ensureTools(names: ToolName[]): Promise<void> {
  for (const name of names) await ensureBinary(name);
}

/** For tools that few tests need, so that the lack of Go does not stop all the others. */
export async function ensureToolsWherePossible(names: ToolName[]): Promise<void> {
  for (const name of names) {
    if (await isObtainable(name)) await ensureBinary(name);
    else say(`Without Go, ${name} cannot be built, and the tests that need it cannot run.`);
  }
}
