import { parseObjects, repoPath, runCli } from '../../tools/control-plane/index.ts';

/** The flags that load the Tenant and Zone controllers. */
export const TENANTS = ['--module', repoPath('e2e/fixtures/tenants.ts')];
export const PATTERNS = ['--module', repoPath('e2e/fixtures/patterns.ts')];

export async function installModuleCrds(cluster, flags) {
  const { stdout } = await runCli(['generate', 'crds', ...flags], { reject: true });
  await cluster.installCrds(...parseObjects(stdout));
}

export const installTenantCrds = (cluster) => installModuleCrds(cluster, TENANTS);
