import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig, type TestProjectInlineConfiguration } from 'vitest/config';
import tsconfig from './tsconfig.base.json' with { type: 'json' };

// Nx sets it, and beside NO_COLOR it makes every Node that a test starts print a warning.
delete process.env.FORCE_COLOR;

const SHARED = '**/*.shared.test.ts';
const CHAOS = '**/*.chaos.test.ts';
const UPSTREAM = '**/*.upstream.test.ts';
const CLUSTERNET = '**/*.clusternet.test.ts';
const KIND = '**/*.kind.test.ts';
const FLEET = '**/*.fleet.test.ts';
const ADD_ONS = '**/*.add-ons.test.ts';
const SUITES_APART = [SHARED, CHAOS, UPSTREAM, CLUSTERNET, KIND, FLEET, ADD_ONS];
const NOT_OURS = ['**/node_modules/**', '**/fixtures/**', '**/templates/**', 'dist*/**'];

/** Each file of these suites runs a control plane of its own, and spends half of its time waiting. */
const againstCluster = {
  maxWorkers: Math.min(2 * availableParallelism(), 8),
  testTimeout: 120_000,
  hookTimeout: 300_000,
  expect: { poll: { timeout: 60_000, interval: 100 } },
};

/** The files of these suites take turns on the same kind clusters, whose pods are slow to start. */
const onKind = {
  maxWorkers: 1,
  testTimeout: 900_000,
  hookTimeout: 900_000,
  expect: { poll: { timeout: 180_000, interval: 500 } },
};

function project(
  name: string,
  groupOrder: number,
  test: NonNullable<TestProjectInlineConfiguration['test']>,
): TestProjectInlineConfiguration {
  return {
    extends: true,
    test: {
      ...test,
      name,
      sequence: { groupOrder },
      exclude: [...NOT_OURS, ...(test.exclude ?? [])],
    },
  };
}

export default defineConfig({
  resolve: {
    // Test files are outside tsconfig.json, so Vite's own lookup of `paths` would miss them.
    alias: Object.entries(tsconfig.compilerOptions.paths).map(([name, [target = '']]) => ({
      find: new RegExp(`^${name}$`),
      replacement: fileURLToPath(new URL(target, import.meta.url)),
    })),
  },
  test: {
    projects: [
      project('unit', 0, {
        include: ['{apps,libs,tools}/**/*.test.ts'],
        exclude: SUITES_APART,
        testTimeout: 30_000,
        hookTimeout: 120_000,
      }),
      project('e2e', 1, {
        ...againstCluster,
        include: ['e2e/**/*.test.ts'],
        exclude: SUITES_APART,
      }),
      project('examples', 1, { ...againstCluster, include: ['examples/**/*.test.ts'] }),
      project('shared', 2, { ...againstCluster, include: [SHARED] }),
      project('chaos', 3, { ...againstCluster, maxWorkers: 1, include: [CHAOS] }),
      project('upstream', 4, { include: [UPSTREAM], testTimeout: 300_000, hookTimeout: 1_800_000 }),
      project('clusternet', 5, { ...againstCluster, maxWorkers: 1, include: [CLUSTERNET] }),
      project('add-ons', 6, {
        ...againstCluster,
        maxWorkers: 1,
        testTimeout: 1_200_000,
        include: [ADD_ONS],
      }),
      project('kind', 7, { ...onKind, include: [KIND] }),
      project('fleet', 8, { ...onKind, include: [FLEET] }),
    ],
  },
});
