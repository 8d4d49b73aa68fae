import { parseObjects, readObjects, runCli, type KubeObject } from '@stocktake/control-plane';
import { repoPath, sharedPath } from './paths.ts';

/**
 * `stocktake` is the crds/ folder. `clusternet` is stand-ins generated from our own types, and
 * `clusternet-real` is Clusternet's own, which only the compatibility suite may ask for.
 */
export async function readCrdSet(set: string): Promise<KubeObject[]> {
  if (set === 'stocktake') return readObjects(repoPath('crds'));
  if (set === 'clusternet-real') return readObjects(sharedPath('clusternet', 'crds'));
  if (set !== 'clusternet') return readObjects(set);
  const types = repoPath('libs', 'types', 'src', 'clusternet.ts');
  const { stdout } = await runCli(['generate', 'crds', '--module', types], { reject: true });
  return parseObjects(stdout);
}
