import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import {
  hasGo,
  removeFolder,
  secondsLeft,
  temporaryFolder,
  withLock,
} from '../control-plane/index.ts';
import { ensureBinary, isObtainable } from './index.ts';

const goCache = hasGo() ? (await execa('go', ['env', 'GOCACHE'])).stdout : undefined;
let folder;

beforeEach(() => {
  folder = temporaryFolder('go-tools');
  vi.stubEnv('XDG_CACHE_HOME', folder);
  vi.stubEnv('GOCACHE', goCache);
  vi.stubEnv('KUBEBUILDER_ASSETS', '');
});
afterEach(() => {
  vi.unstubAllEnvs();
  removeFolder(folder);
});

function program(body) {
  const module = join(folder, 'module');
  mkdirSync(module, { recursive: true });
  writeFileSync(join(module, 'go.mod'), 'module example.com/hello\n\ngo 1.21\n');
  writeFileSync(join(module, 'main.go'), `package main\n\nfunc main() { ${body} }\n`);
  return { module, package: '.' };
}

describe('without Go', () => {
  beforeEach(() => void vi.stubEnv('PATH', folder));

  it('names both ways out', async () => {
    expect(await isObtainable('etcd')).toBe(false);
    await expect(ensureBinary('etcd')).rejects.toThrow(/install Go.*KUBEBUILDER_ASSETS/s);
  });

  it('takes a ready binary from KUBEBUILDER_ASSETS', async () => {
    writeFileSync(join(folder, 'etcd'), '');
    vi.stubEnv('KUBEBUILDER_ASSETS', folder);
    expect(await ensureBinary('etcd')).toBe(join(folder, 'etcd'));
  });

  it('says so when KUBEBUILDER_ASSETS names no folder', async () => {
    vi.stubEnv('KUBEBUILDER_ASSETS', join(folder, 'typo'));
    await expect(ensureBinary('etcd')).rejects.toThrow(/typo, which does not exist/);
  });
});

describe.runIf(goCache)('building', { timeout: 180_000 }, () => {
  it('builds once, and again when the source changes', async () => {
    const first = await ensureBinary('differential', program('println("one")'));
    expect((await execa(first)).stderr).toBe('one');
    const second = await ensureBinary('differential', program('println("two")'));
    expect((await execa(second)).stderr).toBe('two');

    vi.stubEnv('PATH', folder);
    expect(await ensureBinary('differential', program('println("one")'))).toBe(first);
  });

  it('caches nothing from a build that fails, and recovers', async () => {
    await expect(ensureBinary('differential', program('nonsense'))).rejects.toThrow(/nonsense/);
    expect(readdirSync(join(folder, 'stocktake'))).toEqual(['unfinished']);
    expect(existsSync(await ensureBinary('differential', program('')))).toBe(true);
    expect(readdirSync(join(folder, 'stocktake'))).not.toContain('unfinished');
  });
});

describe('the build lock', () => {
  it('admits one holder at a time', async () => {
    const steps = [];
    const run = async () => {
      steps.push('in');
      await sleep(50);
      steps.push('out');
    };
    await Promise.all([1, 2, 3].map(() => withLock(join(folder, 'lock'), { run, onWait() {} })));
    expect(steps).toEqual(['in', 'out', 'in', 'out', 'in', 'out']);
  });

  it('is taken over from a process that died', async () => {
    const dead = execa('true');
    await dead;
    writeFileSync(join(folder, 'lock'), `${dead.pid}`);
    const [run, onWait] = [vi.fn(), vi.fn()];
    await withLock(join(folder, 'lock'), { run, onWait });
    expect([run.mock.calls.length, onWait.mock.calls.length]).toEqual([1, 0]);
  });
});

it("follows the machine's own pace in estimating the time left", () => {
  expect(secondsLeft(1000, 2000, 600)).toBeGreaterThan(500);
  expect(secondsLeft(1000, 2000, 20)).toBeLessThan(40);
});
