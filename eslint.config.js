import js from '@eslint/js';
import nx from '@nx/eslint-plugin';
import { defineConfig, globalIgnores } from 'eslint/config';
import tseslint from 'typescript-eslint';

/** What each library may import. Apps may import any library, and only the CLI may import apps. */
const libraryImports = {
  sdk: [],
  files: ['sdk'],
  types: ['sdk'],
  parsers: ['sdk', 'types'],
  controllers: ['sdk', 'types', 'parsers'],
  codegen: ['sdk', 'types', 'files'],
  runtime: ['sdk'],
  kube: ['sdk'],
  queue: ['sdk'],
  mirror: ['sdk', 'queue'],
  engine: ['sdk', 'kube', 'queue', 'mirror', 'runtime'],
  public: ['sdk', 'types', 'parsers', 'kube'],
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
  'examples/**',
];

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
  {
    files: ['apps/**/*.ts', 'libs/**/*.ts'],
    ignores: untyped,
    plugins: { '@nx': nx },
    rules: {
      '@nx/enforce-module-boundaries': [
        'error',
        // The CLI loads libraries lazily in one command and eagerly in another, on purpose.
        {
          depConstraints,
          allow: ['/package\\.json$'],
          checkDynamicDependenciesExceptions: ['@stocktake/*', '@stocktake/*/*'],
        },
      ],
    },
  },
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
