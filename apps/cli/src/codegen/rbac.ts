import {
  moduleValues,
  rbacManifests,
  roles,
  rulesByName,
  toYamlStream,
  type RoleName,
} from '@stocktake/codegen';
import { loadOperator, type ControllerChoice } from '../controllers.ts';
import { UsageError } from '../usage-error.ts';
import { emit, type OutputOptions } from './emit.ts';

export interface RbacCommandOptions extends OutputOptions, ControllerChoice {
  role?: string[];
  namespace?: string[];
  installNamespace: string;
  instance: string;
  leaseName?: string;
  serviceAccount?: string;
  format: 'manifests' | 'rules' | 'values';
}

function chosenRoles(names: readonly string[] = roles): RoleName[] {
  const unknown = names.find((name) => !roles.some((role) => role === name));
  if (unknown !== undefined) {
    throw new UsageError(`--role: there is no "${unknown}": choose from ${roles.join(', ')}`);
  }
  return roles.filter((role) => names.includes(role));
}

function assertNames(options: RbacCommandOptions): void {
  const names = {
    '--namespace': options.namespace,
    '--install-namespace': options.installNamespace,
    '--instance': options.instance,
    '--lease-name': options.leaseName,
    '--service-account': options.serviceAccount,
  };
  for (const [flag, given] of Object.entries(names)) {
    const bad = [given ?? []].flat().find((name) => !/^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$/.test(name));
    if (bad === undefined) continue;
    throw new UsageError(
      `${flag} ${JSON.stringify(bad)}: use lower-case letters, digits and hyphens`,
    );
  }
}

export async function generateRbac(options: RbacCommandOptions): Promise<void> {
  assertNames(options);
  const chosen = chosenRoles(options.role);
  const operator = await loadOperator(options);
  const formats = {
    rules: () => [rulesByName(operator, chosen)],
    values: (): unknown[] => [JSON.parse(JSON.stringify({ modules: moduleValues(operator) }))],
    manifests: () =>
      rbacManifests(operator, {
        ...options,
        roles: chosen,
        namespaces: options.namespace ?? [],
        leaseName: options.leaseName ?? options.instance,
      }),
  };
  const documents = formats[options.format]();
  await emit({ generator: 'rbac', whole: () => toYamlStream(documents) }, options);
}
