import { chmod, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { bundle } from './bundle.ts';

const { values } = parseArgs({
  options: {
    out: { type: 'string', default: 'dist' },
    'skip-types': { type: 'boolean' },
    'for-image': { type: 'boolean' },
    'only-types': { type: 'boolean' },
  },
});

if (!values['only-types']) {
  await rm(values.out, { recursive: true, force: true });
  await bundle(values.out, { isForImage: values['for-image'] });
  await chmod(join(values.out, 'cli.js'), 0o755);
}
if (!values['skip-types']) {
  const { writeDeclarations } = await import('./declarations.ts');
  await writeDeclarations(values.out);
}
