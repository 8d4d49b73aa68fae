import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

interface Entry {
  verb: string;
  objectRef?: { resource: string; subresource?: string; namespace?: string; name?: string };
  requestURI: string;
  responseStatus?: { code: number; message?: string };
}

export interface Request {
  /** Such as `patch deployments default/web`. */
  text: string;
  isWrite: boolean;
  isForbidden: boolean;
}

/** A create is answered 403 while its namespace or CRD is being deleted, which says nothing of rights. */
const TERMINATING = /because it is being terminated|custom resource definition is terminating/;

/** The API server's arguments for a log, in `dir`, of what the accounts of one namespace ask for. */
export async function auditArguments(dir: string, namespace: string): Promise<string[]> {
  const policy = {
    apiVersion: 'audit.k8s.io/v1',
    kind: 'Policy',
    omitStages: ['RequestReceived', 'ResponseStarted'],
    rules: [
      { level: 'None', namespaces: [namespace], resources: [{ group: 'coordination.k8s.io' }] },
      { level: 'Metadata', userGroups: [`system:serviceaccounts:${namespace}`] },
    ],
  };
  await writeFile(join(dir, 'policy.json'), JSON.stringify(policy));
  return [
    `--audit-policy-file=${join(dir, 'policy.json')}`,
    `--audit-log-path=${join(dir, 'audit.log')}`,
  ];
}

function requestOf({ verb, objectRef, requestURI, responseStatus }: Entry): Request {
  const path = (...parts: (string | undefined)[]) => parts.filter(Boolean).join('/');
  const { resource = requestURI, subresource, namespace, name } = objectRef ?? {};
  return {
    text: `${verb} ${path(resource, subresource)} ${path(namespace, name)}`.trim(),
    isWrite: !['get', 'list', 'watch'].includes(verb) && !requestURI.includes('dryRun='),
    isForbidden: responseStatus?.code === 403 && !TERMINATING.test(responseStatus.message ?? ''),
  };
}

export async function readRequests(dir: string): Promise<Request[]> {
  const lines = (await readFile(join(dir, 'audit.log'), 'utf8')).split('\n').slice(0, -1);
  return lines.map((line) => requestOf(JSON.parse(line) as Entry));
}
