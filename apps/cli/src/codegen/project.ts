import type { GeneratedFile } from '@stocktake/codegen';
import manifest from '../../../../package.json' with { type: 'json' };
import dockerfile from './templates/Dockerfile?raw';
import example from './templates/hello.yaml?raw';
import test from './templates/index.test.ts?raw';
import controller from './templates/index.ts?raw';
import readme from './templates/README.md?raw';

const json = (value: object) => `${JSON.stringify(value, undefined, 2)}\n`;

const compilerOptions = {
  target: 'ES2023',
  module: 'NodeNext',
  types: ['node'],
  strict: true,
  allowImportingTsExtensions: true,
  noEmit: true,
  skipLibCheck: true,
};

/** The files of a new project. `stocktake` is where npm finds that package. */
export function projectFiles(folderName: string, stocktake: string): GeneratedFile[] {
  const words = folderName.toLowerCase().match(/[a-z0-9]+/g) ?? ['operator'];
  const name = words.join('-');
  const { typescript, vitest, '@types/node': nodeTypes } = manifest.devDependencies;
  const files = {
    'package.json': json({
      name,
      version: '0.1.0',
      private: true,
      type: 'module',
      engines: manifest.engines,
      scripts: {
        start: 'stocktake run --module src/index.ts',
        test: 'tsc && vitest run',
        generate: 'stocktake generate crds --module src/index.ts --out crds',
      },
      dependencies: { stocktake },
      devDependencies: { '@types/node': nodeTypes, typescript, vitest },
    }),
    'tsconfig.json': json({ compilerOptions, include: ['src'] }),
    'src/index.ts': controller,
    'src/index.test.ts': test,
    'examples/hello.yaml': example,
    'README.md': readme.replaceAll('PROJECT', name),
    Dockerfile: dockerfile,
    '.dockerignore': 'node_modules\n.git\n',
    '.gitignore': 'node_modules/\n',
  };
  return Object.entries(files).map(([path, text]) => ({ name: path, text }));
}
