import type { KubeObject } from '@stocktake/core';
import type * as apps from 'kubernetes-types/apps/v1.js';
import type * as batch from 'kubernetes-types/batch/v1.js';
import type * as core from 'kubernetes-types/core/v1.js';
import type * as networking from 'kubernetes-types/networking/v1.js';
import { externalResource, type Resource, type Scope } from './resource.ts';

type Builtin<T> = KubeObject & Omit<T, keyof KubeObject>;

function builtin<T extends KubeObject>(group: string, kind: string, scope?: Scope): Resource<T> {
  return externalResource<T>({ group, version: 'v1', kind, scope });
}

export type ConfigMap = Builtin<core.ConfigMap>;
export type CronJob = Builtin<batch.CronJob>;
export type DaemonSet = Builtin<apps.DaemonSet>;
export type Deployment = Builtin<apps.Deployment>;
export type Ingress = Builtin<networking.Ingress>;
export type Job = Builtin<batch.Job>;
export type Namespace = Builtin<core.Namespace>;
export type PersistentVolumeClaim = Builtin<core.PersistentVolumeClaim>;
export type Pod = Builtin<core.Pod>;
export type Secret = Builtin<core.Secret>;
export type Service = Builtin<core.Service>;
export type ServiceAccount = Builtin<core.ServiceAccount>;
export type StatefulSet = Builtin<apps.StatefulSet>;
export type CustomResourceDefinition = KubeObject & { spec: Record<string, unknown> };

export const ConfigMap = builtin<ConfigMap>('', 'ConfigMap');
export const CronJob = builtin<CronJob>('batch', 'CronJob');
export const DaemonSet = builtin<DaemonSet>('apps', 'DaemonSet');
export const Deployment = builtin<Deployment>('apps', 'Deployment');
export const Ingress = builtin<Ingress>('networking.k8s.io', 'Ingress');
export const Job = builtin<Job>('batch', 'Job');
export const Namespace = builtin<Namespace>('', 'Namespace', 'Cluster');
export const PersistentVolumeClaim = builtin<PersistentVolumeClaim>('', 'PersistentVolumeClaim');
export const Pod = builtin<Pod>('', 'Pod');
export const Secret = builtin<Secret>('', 'Secret');
export const Service = builtin<Service>('', 'Service');
export const ServiceAccount = builtin<ServiceAccount>('', 'ServiceAccount');
export const StatefulSet = builtin<StatefulSet>('apps', 'StatefulSet');
export const CustomResourceDefinition = builtin<CustomResourceDefinition>(
  'apiextensions.k8s.io',
  'CustomResourceDefinition',
  'Cluster',
);
