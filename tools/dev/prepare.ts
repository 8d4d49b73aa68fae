// Everything that tests on a real control plane need. Nx runs it before them.
import { canGetPrometheus, prometheusProgram } from '../control-plane/index.ts';
import { CONTROL_PLANE } from '../go-tools/index.ts';
import { ensureBuilt } from './build.ts';
import { ensureRedis, unpackDebianPackages } from '@stocktake/control-plane';
import { ensureTools, ensureToolsWherePossible } from './setup.ts';

await ensureBuilt({ types: true });
await ensureRedis();
await ensureTools(CONTROL_PLANE);
await ensureToolsWherePossible(['differential', 'helm4', 'helm3', 'jaeger']);
if (canGetPrometheus) {
  await prometheusProgram();
  await unpackDebianPackages(['docker-registry'], ['docker-registry']);
}
