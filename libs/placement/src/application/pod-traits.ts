import { formatPath, isRecord, type FieldPath } from '@stocktake/core';
import { listAt, recordAt, textAt, walk } from './loose.ts';
import { namesHost, textsOf } from './texts.ts';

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

const STORAGE_KEY =
  /^(volumeClaim(Templates?|Spec)|dataVolume(Templates|ClaimSpec)?|persistence|persistentVolume(Claim)?|pvc|(wal|data)?[sS]torage(Class(Name)?|Size|Spec)?|diskSize)$/;
const DISKS = new Set(
  'awsElasticBlockStore azureDisk cinder fc gcePersistentDisk iscsi portworxVolume rbd vsphereVolume dataVolume'.split(
    ' ',
  ),
);
/** Parts in which a storage word means something else. */
const SKIPPED = new Set(['metadata', 'resources', 'ephemeral', 'emptyDir', 'affinity', 'env']);
const ELECTION = /(^|\s)--?[\w.-]*leader[-_]?elect(ion)?(=true)?(\s|$)|^--election-id\b/i;

function asksForStorage(key: string, value: unknown): boolean {
  if (key === 'volume') return isRecord(value) && 'size' in value;
  if (!STORAGE_KEY.test(key) || !value) return false;
  if (Array.isArray(value)) return value.length > 0;
  if (!isRecord(value)) return value !== 'memory';
  const isFleeting = value.enabled === false || value.type === 'ephemeral';
  if (isFleeting || 'emptyDir' in value || 'ephemeral' in value) return false;
  return key !== 'storage' || Object.keys(value).length > 0;
}

function writesTo(podSpec: unknown, volume: unknown): boolean {
  const isFolder = !/Socket|File|Device/.test(textAt(volume, 'hostPath', 'type') ?? '');
  const isSystem = /^\/(etc|proc|sys|dev|run|var\/(run|log|lib\/kubelet))(\/|$)/.test(
    textAt(volume, 'hostPath', 'path') ?? '/dev',
  );
  const isWritable = (mount: unknown) =>
    textAt(mount, 'name') === textAt(volume, 'name') && recordAt(mount).readOnly !== true;
  return (
    isFolder &&
    !isSystem &&
    listAt(podSpec, 'containers').some((one) => listAt(one, 'volumeMounts').some(isWritable))
  );
}

function readPodSpec(traits: PodTraits, podSpec: unknown, path: FieldPath): void {
  const account = textAt(podSpec, 'serviceAccountName') ?? textAt(podSpec, 'serviceAccount');
  if (account) (traits.serviceAccounts ??= []).push(account);
  listAt(podSpec, 'volumes').forEach((volume, at) => {
    const field = (key: string) => formatPath([...path, 'volumes', at, key]);
    const disk = Object.keys(recordAt(volume)).find((key) => DISKS.has(key));
    if (disk) traits.storage ??= field(disk);
    if (writesTo(podSpec, volume)) traits.hostPath ??= field('hostPath');
  });
}

function readField(traits: PodTraits, key: string, value: unknown, path: FieldPath): void {
  const claim = key === 'persistentVolumeClaim' && textAt(value, 'claimName');
  const configMap = /^configMap(Ref|KeyRef)?$/.test(key) && textAt(value, 'name');
  if (claim) (traits.claims ??= []).push(claim);
  else if (asksForStorage(key, value)) traits.storage ??= formatPath(path);
  else if (configMap && !traits.configMaps?.includes(configMap))
    (traits.configMaps ??= []).push(configMap);
  else if (key === 'hostPort' && value) traits.onePerNode ??= formatPath(path);
}

export function podTraitsOf(object: Record<string, unknown>, name: string): PodTraits {
  const traits: PodTraits = {};
  const visit = (key: string, value: unknown, path: FieldPath) => {
    if (isRecord(value) && (path.length === 1 || 'containers' in value || 'volumes' in value))
      readPodSpec(traits, value, path);
    if (key === 'env')
      walk(
        value,
        (inner, part) => void (inner === 'configMapKeyRef' && readField(traits, inner, part, path)),
      );
    readField(traits, key, value, path);
    // A fleeting kind of storage has the lasting kind's fields within it.
    return !SKIPPED.has(key) && !STORAGE_KEY.test(key);
  };
  walk({ spec: object.spec }, visit);
  const texts = textsOf(object);
  if (texts.some((text) => ELECTION.test(text))) traits.electsLeader = true;
  if (texts.length > 0 && namesHost(texts, `${name}-0`)) traits.namesMembers = true;
  return traits;
}
