import type { WorkloadParser } from '@stocktake/types';
import { loadAll } from 'js-yaml';
import agones from '../catalogue/agones.yaml?raw';
import appwrapper from '../catalogue/appwrapper.yaml?raw';
import argo from '../catalogue/argo.yaml?raw';
import cloudnativePg from '../catalogue/cloudnative-pg.yaml?raw';
import elastic from '../catalogue/elastic.yaml?raw';
import flink from '../catalogue/flink.yaml?raw';
import jobset from '../catalogue/jobset.yaml?raw';
import keda from '../catalogue/keda.yaml?raw';
import knative from '../catalogue/knative.yaml?raw';
import kserve from '../catalogue/kserve.yaml?raw';
import kubeflow from '../catalogue/kubeflow.yaml?raw';
import kuberay from '../catalogue/kuberay.yaml?raw';
import kubernetes from '../catalogue/kubernetes.yaml?raw';
import kubevirt from '../catalogue/kubevirt.yaml?raw';
import leaderworkerset from '../catalogue/leaderworkerset.yaml?raw';
import openkruise from '../catalogue/openkruise.yaml?raw';
import openshift from '../catalogue/openshift.yaml?raw';
import opentelemetry from '../catalogue/opentelemetry.yaml?raw';
import prometheusOperator from '../catalogue/prometheus-operator.yaml?raw';
import spark from '../catalogue/spark.yaml?raw';
import stocktake from '../catalogue/stocktake.yaml?raw';
import strimzi from '../catalogue/strimzi.yaml?raw';
import volcano from '../catalogue/volcano.yaml?raw';

const FILES_BY_GROUP = new Map([
  ['agones.dev', agones],
  ['workload.codeflare.dev', appwrapper],
  ['argoproj.io', argo],
  ['postgresql.cnpg.io', cloudnativePg],
  ['apm.k8s.elastic.co', elastic],
  ['kibana.k8s.elastic.co', elastic],
  ['flink.apache.org', flink],
  ['jobset.x-k8s.io', jobset],
  ['keda.sh', keda],
  ['serving.knative.dev', knative],
  ['serving.kserve.io', kserve],
  ['kubeflow.org', kubeflow],
  ['trainer.kubeflow.org', kubeflow],
  ['ray.io', kuberay],
  ['', kubernetes],
  ['apps', kubernetes],
  ['batch', kubernetes],
  ['kubevirt.io', kubevirt],
  ['leaderworkerset.x-k8s.io', leaderworkerset],
  ['apps.kruise.io', openkruise],
  ['apps.openshift.io', openshift],
  ['opentelemetry.io', opentelemetry],
  ['monitoring.coreos.com', prometheusOperator],
  ['sparkoperator.k8s.io', spark],
  ['stocktake.dev', stocktake],
  ['example.com', stocktake],
  ['kafka.strimzi.io', strimzi],
  ['batch.volcano.sh', volcano],
]);

const parsed = new Map<string, WorkloadParser[]>();

/** The shipped parsers of the project that owns an API group. A file is read when first needed. */
export function catalogueParsers(group: string): WorkloadParser[] {
  const text = FILES_BY_GROUP.get(group);
  if (text === undefined) return [];
  const parsers = parsed.get(text) ?? (loadAll(text) as WorkloadParser[]);
  parsed.set(text, parsers);
  return parsers;
}
