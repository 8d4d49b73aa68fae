import { groupOf, type ObjectKey } from '@stocktake/core';
import { DIVIDE_ANNOTATION } from '@stocktake/parsers';
import { DATA_ANNOTATION } from '../annotations.ts';
import type { Labels } from '../pod-labels.ts';
import { listAt, recordAt, textAt, textsAt } from './loose.ts';
import { podTraitsOf } from './pod-traits.ts';
import type { PodTraits } from './pod-spec.ts';

/**
 * How one object ties into an application. It is cached, so it holds only names of objects and
 * fields, labels, and answers of yes or no: never the text of a variable or a setting.
 */
export interface Structure extends PodTraits {
  /** Its `stocktake.dev/divide` annotation. */
  divide?: string;
  /** Its `stocktake.dev/data` annotation. */
  data?: string;
  service?: { name: string; selector: Labels; isHeadless?: true; listsUnready?: true };
  /** The Services that the API server calls because of it. */
  backends?: ObjectKey[];
  /** What a role allows. */
  rights?: { watches?: true; watchesCustomKinds?: true; holdsLeases?: true };
  binding?: { role: { kind: string; name: string }; accounts: ObjectKey[] };
  /** A field at the top of its spec that looks like a count of members. */
  members?: string;
}

type Stored = Record<string, unknown>;

const MEMBER_COUNTS = ['replicas', 'instances', 'numberOfInstances', 'members', 'size', 'nodeSets'];
/** Their rules quote the fields of other objects. */
const POLICY_GROUPS = /kyverno\.io$|gatekeeper\.sh$|kubewarden\.io$|\.k8s\.io$/;
const SETTINGS = ['configmaps', 'secrets'];
const BUILT_IN_GROUPS = /^[a-z]*$|\.k8s\.io$/;

function keysOf(references: unknown[]): ObjectKey[] {
  return references.flatMap((reference) => {
    const name = textAt(reference, 'name');
    return name ? [{ name, namespace: textAt(reference, 'namespace') }] : [];
  });
}

function ofService(object: Stored, name: string): Structure {
  const { clusterIP, publishNotReadyAddresses } = recordAt(object, 'spec');
  const selector = recordAt(object, 'spec', 'selector');
  if (Object.keys(selector).length === 0) return {};
  return {
    service: {
      name,
      selector,
      ...(clusterIP === 'None' && { isHeadless: true }),
      ...(publishNotReadyAddresses === true && { listsUnready: true }),
    },
  };
}

/** An App makes a Service of its own. */
function ofApp(object: Stored, name: string): Structure {
  const own = { name: textAt(object, 'spec', 'service', 'name') ?? name };
  const isOn = recordAt(object, 'spec', 'service').enabled !== false;
  return {
    ...podTraitsOf(object, name),
    ...(isOn && { service: { ...own, selector: { 'stocktake.dev/app': name } } }),
  };
}

function ofRole(object: Stored): Structure {
  const allowing = (verb: string) =>
    listAt(object, 'rules').filter(
      (rule) =>
        textsAt(rule, 'resources').length > 0 &&
        textsAt(rule, 'verbs').some((given) => given === verb || given === '*'),
    );
  const writes = ['create', 'update', 'patch', 'delete'].some((verb) => allowing(verb).length > 0);
  // A sidecar that only reloads settings controls nothing.
  const watching = allowing('watch').filter(
    (rule) => writes || textsAt(rule, 'resources').some((name) => !SETTINGS.includes(name)),
  );
  const isCustom = (group: string) => !BUILT_IN_GROUPS.test(group);
  return {
    rights: {
      // An aggregated role gets its rules in the cluster.
      ...((watching.length > 0 || Boolean(object.aggregationRule)) && { watches: true }),
      ...(watching.some((rule) => textsAt(rule, 'apiGroups').some(isCustom)) && {
        watchesCustomKinds: true,
      }),
      ...(allowing('update').some((rule) => textsAt(rule, 'resources').includes('leases')) && {
        holdsLeases: true,
      }),
    },
  };
}

function ofBinding(object: Stored): Structure {
  const [kind = '', name = ''] = ['kind', 'name'].map((key) => textAt(object, 'roleRef', key));
  const subjects = listAt(object, 'subjects');
  const accounts = keysOf(subjects.filter((one) => textAt(one, 'kind') === 'ServiceAccount'));
  return { binding: { role: { kind, name }, accounts } };
}

function ofWebhooks(object: Stored): Structure {
  const hooks = listAt(object, 'webhooks');
  return { backends: keysOf(hooks.map((hook) => recordAt(hook, 'clientConfig', 'service'))) };
}

const READERS = new Map<string, (object: Stored, name: string) => Structure>([
  ['/Service', ofService],
  ['/PersistentVolume', () => ({ storage: 'spec' })],
  ['/PersistentVolumeClaim', () => ({ storage: 'spec' })],
  ['stocktake.dev/App', ofApp],
  ['rbac.authorization.k8s.io/Role', ofRole],
  ['rbac.authorization.k8s.io/ClusterRole', ofRole],
  ['rbac.authorization.k8s.io/RoleBinding', ofBinding],
  ['rbac.authorization.k8s.io/ClusterRoleBinding', ofBinding],
  ['admissionregistration.k8s.io/ValidatingWebhookConfiguration', ofWebhooks],
  ['admissionregistration.k8s.io/MutatingWebhookConfiguration', ofWebhooks],
  [
    'apiregistration.k8s.io/APIService',
    (object) => ({ backends: keysOf([recordAt(object, 'spec', 'service')]) }),
  ],
  [
    'apiextensions.k8s.io/CustomResourceDefinition',
    (object) => ({
      backends: keysOf([
        recordAt(object, 'spec', 'conversion', 'webhook', 'clientConfig', 'service'),
      ]),
    }),
  ],
]);

function ofAnyKind(object: Stored, name: string, group: string): Structure {
  const isCorePod = ['Pod', 'ReplicationController'].includes(String(object.kind));
  if (POLICY_GROUPS.test(group) || (group === '' && !isCorePod)) return {};
  const spec = recordAt(object, 'spec');
  const count = group.includes('.') && MEMBER_COUNTS.find((key) => spec[key] !== undefined);
  return { ...podTraitsOf(object, name), ...(count && { members: `spec.${count}` }) };
}

/** Reads an object as it is stored, before redaction. Undefined if there is nothing to say. */
export function structureOf(object: Stored): Structure | undefined {
  const group = groupOf(textAt(object, 'apiVersion') ?? '');
  const name = textAt(object, 'metadata', 'name') ?? '';
  const read = READERS.get(`${group}/${textAt(object, 'kind')}`);
  const divide = textAt(object, 'metadata', 'annotations', DIVIDE_ANNOTATION)?.slice(0, 63);
  const data = textAt(object, 'metadata', 'annotations', DATA_ANNOTATION)?.slice(0, 63);
  const structure = {
    ...(read ? read(object, name) : ofAnyKind(object, name, group)),
    ...(divide && { divide }),
    ...(data && { data }),
  };
  return Object.keys(structure).length > 0 ? structure : undefined;
}
