// Reads a pod's spec by Kubernetes' schema, so that a label or a selector is never taken for a volume.
import { formatPath, type FieldPath } from '@stocktake/core';
import { listAt, recordAt, textAt } from './loose.ts';

/** What an object that may run pods shows of them. A field is named by its path. */
export interface PodTraits {
  /** The field that asks for storage that outlasts a pod. */
  storage?: string;
  /** The PersistentVolumeClaims that it mounts. */
  claims?: string[];
  /** The field of a node's folder that it can write to. */
  hostPath?: string;
  /** The field that lets a node hold only one of its pods. */
  onePerNode?: string;
  serviceAccounts?: string[];
  configMaps?: string[];
  electsLeader?: true;
  /** Its variables or arguments name one of its own numbered pods. */
  namesMembers?: true;
}

/** The kinds of volume that name a disk which outlasts the pod. */
const DISKS = [
  'awsElasticBlockStore',
  'azureDisk',
  'cinder',
  'dataVolume',
  'fc',
  'gcePersistentDisk',
  'iscsi',
  'photonPersistentDisk',
  'portworxVolume',
  'rbd',
  'scaleIO',
  'storageos',
  'vsphereVolume',
];
const SYSTEM_FOLDERS = /^\/(etc|proc|sys|dev|run|var\/(run|log|lib\/kubelet))(\/|$)/;
const CONTAINER_LISTS = ['containers', 'initContainers'];

export function addName(
  traits: PodTraits,
  list: 'claims' | 'configMaps' | 'serviceAccounts',
  name: string | undefined,
): void {
  if (name && !traits[list]?.includes(name)) traits[list] = [...(traits[list] ?? []), name];
}

/** Tells whether a volume is a node's folder that a container can write to. */
function isWritableFolder(podSpec: unknown, volume: unknown): boolean {
  const folder = textAt(volume, 'hostPath', 'path');
  if (!folder || SYSTEM_FOLDERS.test(folder)) return false;
  if (/Socket|File|Device/.test(textAt(volume, 'hostPath', 'type') ?? '')) return false;
  return listAt(podSpec, 'containers')
    .flatMap((container) => listAt(container, 'volumeMounts'))
    .some(
      (mount) =>
        textAt(mount, 'name') === textAt(volume, 'name') && recordAt(mount).readOnly !== true,
    );
}

function readVolumes(traits: PodTraits, podSpec: unknown, path: FieldPath): void {
  listAt(podSpec, 'volumes').forEach((volume, at) => {
    const field = (key: string) => formatPath([...path, 'volumes', at, key]);
    const disk = DISKS.find((kind) => recordAt(volume)[kind]);
    if (disk) traits.storage ??= field(disk);
    if (isWritableFolder(podSpec, volume)) traits.hostPath ??= field('hostPath');
    addName(traits, 'claims', textAt(volume, 'persistentVolumeClaim', 'claimName'));
    for (const source of [volume, ...listAt(volume, 'projected', 'sources')])
      addName(traits, 'configMaps', textAt(source, 'configMap', 'name'));
  });
}

export function readContainer(traits: PodTraits, container: unknown, path: FieldPath): void {
  for (const variable of listAt(container, 'env'))
    addName(traits, 'configMaps', textAt(variable, 'valueFrom', 'configMapKeyRef', 'name'));
  for (const source of listAt(container, 'envFrom'))
    addName(traits, 'configMaps', textAt(source, 'configMapRef', 'name'));
  const port = listAt(container, 'ports').findIndex((one) => recordAt(one).hostPort);
  if (port >= 0) traits.onePerNode ??= formatPath([...path, 'ports', port, 'hostPort']);
}

/** Adds what a pod's spec shows to `traits`. */
export function readPodSpec(traits: PodTraits, podSpec: unknown, path: FieldPath): void {
  const account = textAt(podSpec, 'serviceAccountName') ?? textAt(podSpec, 'serviceAccount');
  addName(traits, 'serviceAccounts', account);
  readVolumes(traits, podSpec, path);
  for (const list of CONTAINER_LISTS) {
    listAt(podSpec, list).forEach((container, at) =>
      readContainer(traits, container, [...path, list, at]),
    );
  }
}
