package main

import (
	"context"
	"encoding/json"
	"errors"

	trainer "github.com/kubeflow/trainer/v2/pkg/apis/trainer/v1alpha1"
	"github.com/kubeflow/trainer/v2/pkg/runtime/core"
	fake "github.com/kubeflow/trainer/v2/pkg/util/testing"
	"sigs.k8s.io/kueue/pkg/controller/jobs/jobset"
)

// trainJob has Trainer build the JobSet from a ClusterTrainingRuntime, and Kueue count its pods.
func trainJob(objects []json.RawMessage) ([]podSet, error) {
	if len(objects) != 2 {
		return nil, errors.New("a TrainJob needs its ClusterTrainingRuntime")
	}
	var job trainer.TrainJob
	var runtime trainer.ClusterTrainingRuntime
	if err := errors.Join(json.Unmarshal(objects[0], &job), json.Unmarshal(objects[1], &runtime)); err != nil {
		return nil, err
	}
	ctx, cluster := context.Background(), fake.NewClientBuilder().WithObjects(&runtime)
	runtimes, err := core.New(ctx, cluster.Build(), fake.AsIndex(cluster), nil)
	if err != nil {
		return nil, err
	}
	built, err := runtimes[core.ClusterTrainingRuntimeGroupKind].NewObjects(ctx, &job)
	if err != nil {
		return nil, err
	}
	for _, object := range built {
		text, err := json.Marshal(object)
		if err != nil {
			return nil, err
		}
		var set jobset.JobSet
		if json.Unmarshal(text, &set) == nil && set.Kind == "JobSet" {
			return askKueue(&set)
		}
	}
	return nil, errors.New("no JobSet was built")
}
