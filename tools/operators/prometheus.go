package main

import (
	"errors"

	monitoring "github.com/prometheus-operator/prometheus-operator/pkg/apis/monitoring/v1"
	alpha "github.com/prometheus-operator/prometheus-operator/pkg/apis/monitoring/v1alpha1"
	"github.com/prometheus-operator/prometheus-operator/pkg/k8s"
	"github.com/prometheus-operator/prometheus-operator/pkg/operator"
	"github.com/prometheus-operator/prometheus-operator/pkg/prometheus"
	corev1 "k8s.io/api/core/v1"
)

func prometheusServer(object *monitoring.Prometheus) ([]podSet, error) {
	if thanos := object.Spec.Thanos; thanos != nil {
		return shards(object, corev1.Container{Name: "thanos-sidecar", Resources: thanos.Resources})
	}
	return shards(object)
}

func prometheusAgent(object *alpha.PrometheusAgent) ([]podSet, error) {
	return shards(object)
}

// shards takes the counts, the reloaders and the merge from the operator. It does not export its
// StatefulSet builder or its flags' defaults, so the list of containers and those sizes are ours.
func shards(object monitoring.PrometheusInterface, sidecars ...corev1.Container) ([]podSet, error) {
	fields := object.GetCommonPrometheusFields()
	config := prometheus.Config{ReloaderConfig: operator.DefaultConfig("10m", "50Mi").ReloaderConfig}
	reloader := func(init bool) corev1.Container {
		return prometheus.BuildConfigReloader(object, config, init, nil, nil)
	}
	own := append([]corev1.Container{{Name: "prometheus", Resources: fields.Resources}, reloader(false)}, sidecars...)
	containers, err := k8s.MergePatchContainers(own, fields.Containers)
	initContainers, initErr := k8s.MergePatchContainers([]corev1.Container{reloader(true)}, fields.InitContainers)
	spec := corev1.PodSpec{Containers: containers, InitContainers: initContainers, NodeSelector: fields.NodeSelector}

	var sets []podSet
	for _, name := range prometheus.ExpectedStatefulSetShardNames(object) {
		sets = append(sets, pods(name, *prometheus.ReplicasNumberPtr(object), spec))
	}
	return sets, errors.Join(err, initErr)
}
