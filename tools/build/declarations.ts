import { rollup } from 'rollup';
import { dts } from 'rollup-plugin-dts';

/** Writes the type declarations of the two public entry points. */
export async function writeDeclarations(dir: string): Promise<void> {
  const declarations = await rollup({
    input: { index: 'libs/sdk/src/index.ts', testing: 'libs/testing/src/index.ts' },
    external: /^(node:|zod|kubernetes-types|@kubernetes\/client-node)/,
    plugins: [dts({ tsconfig: 'tsconfig.base.json' })],
  });
  await declarations.write({ dir, format: 'es', chunkFileNames: 'chunks/[name]-[hash].d.ts' });
}
