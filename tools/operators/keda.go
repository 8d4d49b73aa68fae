package main

import (
	keda "github.com/kedacore/keda/v2/apis/keda/v1alpha1"
	batchjob "sigs.k8s.io/kueue/pkg/controller/jobs/job"
)

// scaledJob gives the Jobs that KEDA keeps running with no events, and Kueue counts their pods.
func scaledJob(object *keda.ScaledJob) ([]podSet, error) {
	if object.NeedToBePausedByAnnotation() {
		return nil, nil
	}
	sets, err := job(&batchjob.Job{Spec: *object.Spec.JobTargetRef})
	for at := range sets {
		sets[at].Count *= int32(object.MinReplicaCount())
	}
	return sets, err
}
