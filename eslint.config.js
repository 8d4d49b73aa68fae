import js from '@eslint/js';
import nx from '@nx/eslint-plugin';
import { defineConfig, globalIgnores } from 'eslint/config';
import tseslint from 'typescript-eslint';

const GROUND = ['core', 'declarations'];

/** What each library may import. Apps may import any library, and only the CLI may import apps. */
const libraryImports = {
  core: [],
  declarations: ['core'],
  files: ['core'],
  charts: ['core', 'files'],
  runtime: ['core'],
  queue: ['core'],
  kube: GROUND,
  planner: GROUND,
  types: GROUND,
  embedded: GROUND,
  admission: [...GROUND, 'planner'],
  'control-plane': [],
  parsers: [...GROUND, 'types'],
  placement: ['core', 'parsers'],
  controllers: [...GROUND, 'planner', 'types', 'parsers', 'placement', 'files', 'charts'],
  codegen: [...GROUND, 'planner', 'admission', 'types', 'files'],
  cache: [...GROUND, 'planner', 'queue'],
  pipeline: [...GROUND, 'planner', 'kube', 'queue', 'cache', 'runtime'],
  sdk: [...GROUND, 'embedded', 'types', 'parsers', 'kube'],
  testing: [...GROUND, 'planner', 'admission', 'kube', 'files', 'control-plane'],
};

const depConstraints = [
  { sourceTag: 'layer:cli', onlyDependOnLibsWithTags: ['lib:*', 'layer:app'] },
  { sourceTag: 'layer:app', onlyDependOnLibsWithTags: ['lib:*'] },
  ...Object.entries(libraryImports).map(([library, allowed]) => ({
    sourceTag: `lib:${library}`,
    onlyDependOnLibsWithTags: allowed.map((name) => `lib:${name}`),
  })),
];

const untyped = [
  '**/*.test.ts',
  'e2e/**',
  '**/*.js',
  '**/*.mjs',
  '**/fixtures/**',
  '**/templates/**',
  'docs/**',
];

const boundaries = (files, allowed = []) => ({
  files,
  ignores: untyped,
  plugins: { '@nx': nx },
  rules: {
    '@nx/enforce-module-boundaries': [
      'error',
      {
        depConstraints,
        // Tests use the tools, which use the libraries.
        ignoredCircularDependencies: [['*', 'tools']],
        allow: ['/package\\.json$', ...allowed],
        // The CLI loads libraries lazily in one command and eagerly in another, on purpose.
        checkDynamicDependenciesExceptions: ['@stocktake/*', '@stocktake/*/*'],
      },
    ],
  },
});

export default defineConfig(
  globalIgnores(['dist', 'dist.*', '.nx']),
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    files: ['**/*.ts'],
    ignores: untyped,
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      complexity: ['error', 15],
      'max-depth': ['error', 3],
      'max-params': ['error', 4],
      'max-lines': ['error', { max: 300, skipBlankLines: true, skipComments: true }],
    },
  },
  boundaries(['apps/**/*.ts', 'libs/**/*.ts']),
  {
    files: ['examples/**/*.ts'],
    rules: {
      'no-restricted-imports': ['error', { patterns: ['@stocktake/*', '../*'] }],
      '@typescript-eslint/consistent-type-assertions': ['error', { assertionStyle: 'never' }],
    },
  },
  // Nx forbids importing an application, but the CLI is the one program that hosts the four roles.
  boundaries(
    ['apps/cli/**/*.ts'],
    ['^@stocktake/(watcher|reconciler-worker|status-writer|webhook)$'],
  ),
  {
    rules: {
      'no-undef': 'off',
      '@typescript-eslint/no-unused-vars': [
        'error',
        { ignoreRestSiblings: true, argsIgnorePattern: '^_' },
      ],
    },
  },
);
