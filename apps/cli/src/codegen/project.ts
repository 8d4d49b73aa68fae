import type { GeneratedFile } from '@stocktake/codegen';
import { externalResource } from '@stocktake/declarations';
import manifest from '../../../../package.json' with { type: 'json' };
import dockerfile from './templates/Dockerfile?raw';
import readme from './templates/README.md?raw';
import example from './templates/hello.yaml?raw';
import test from './templates/index.test.ts?raw';
import controller from './templates/index.ts?raw';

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

export interface KindNames {
  group: string;
  kind: string;
}

/** A name that npm, Helm and `--instance` all take. */
export function nameFrom(text: string): string {
  const words = text
    .toLowerCase()
    .slice(0, 40)
    .match(/[a-z0-9]+/g) ?? ['operator'];
  return words.join('-');
}

/** The templates are a working project for foo.com's HelloType. */
function renamed(text: string, { group, kind }: KindNames): string {
  const stem = kind === 'HelloType' ? 'Hello' : kind;
  const replacements: Record<string, string> = {
    'foo.com': group,
    HelloType: kind,
    hellotypes: externalResource({ group, version: 'v1', kind }).plural,
    helloController: `${stem.replace(/^[A-Z]+/, (head) => head.toLowerCase())}Controller`,
    "name: 'hello',\n  for": `name: '${stem.toLowerCase()}',\n  for`,
  };
  return text.replace(
    /foo\.com|HelloType|hellotypes|helloController|name: 'hello',\n {2}for/g,
    (found) => replacements[found] ?? found,
  );
}

/** The files of a new project. `stocktake` is where npm finds that package. */
export function projectFiles(
  folderName: string,
  stocktake: string,
  names: KindNames,
): GeneratedFile[] {
  const name = nameFrom(folderName).replace(/^stocktake$/, 'stocktake-operator');
  const { typescript, vitest, '@types/node': nodeTypes } = manifest.devDependencies;
  const files = {
    'package.json': json({
      name,
      version: '0.1.0',
      private: true,
      type: 'module',
      engines: manifest.engines,
      scripts: {
        start: `stocktake run --module src/index.ts --instance ${name}`,
        test: 'tsc && npm run --silent generate -- --check && vitest run',
        generate: 'stocktake generate crds --module src/index.ts --out crds',
        chart: 'stocktake generate chart --module src/index.ts --out chart',
      },
      dependencies: { stocktake },
      devDependencies: { '@types/node': nodeTypes, typescript, vitest },
    }),
    'tsconfig.json': json({ compilerOptions, include: ['src'] }),
    'src/index.ts': renamed(controller, names),
    'src/index.test.ts': renamed(test, names),
    'examples/hello.yaml': renamed(example, names),
    'README.md': renamed(readme.replaceAll('PROJECT', name), names),
    Dockerfile: dockerfile.replaceAll('PROJECT', name),
    '.dockerignore': 'node_modules\n.git\n',
    '.gitignore': 'node_modules/\n',
  };
  return Object.entries(files).map(([path, text]) => ({ name: path, text }));
}
