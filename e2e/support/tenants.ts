import { parseObjects, repoPath, runCli } from '../../tools/control-plane/index.ts';

/** The flags that load the Tenant and Zone controllers. */
export const TENANTS = ['--module', repoPath('e2e/fixtures/tenants.ts')];

export async function installTenantCrds(cluster) {
  const { stdout } = await runCli(['generate', 'crds', ...TENANTS], { reject: true });
  await cluster.installCrds(...parseObjects(stdout));
}
