package main

import (
	"context"
	"strings"

	mpi "github.com/kubeflow/mpi-operator/pkg/apis/kubeflow/v2beta1"
	spark "github.com/kubeflow/spark-operator/v2/api/v1beta2"
	sparkutil "github.com/kubeflow/spark-operator/v2/pkg/util"
	training "github.com/kubeflow/training-operator/pkg/apis/kubeflow.org/v1"
	"github.com/kubeflow/training-operator/pkg/controller.v1/pytorch"
	"k8s.io/utils/ptr"
	kueue "sigs.k8s.io/kueue/apis/kueue/v1beta2"
	"sigs.k8s.io/kueue/pkg/controller/jobs/appwrapper"
	batchjob "sigs.k8s.io/kueue/pkg/controller/jobs/job"
	"sigs.k8s.io/kueue/pkg/controller/jobs/jobset"
	"sigs.k8s.io/kueue/pkg/controller/jobs/kubeflow/jobs/jaxjob"
	"sigs.k8s.io/kueue/pkg/controller/jobs/kubeflow/jobs/paddlejob"
	"sigs.k8s.io/kueue/pkg/controller/jobs/kubeflow/jobs/pytorchjob"
	"sigs.k8s.io/kueue/pkg/controller/jobs/kubeflow/jobs/tfjob"
	"sigs.k8s.io/kueue/pkg/controller/jobs/kubeflow/jobs/xgboostjob"
	"sigs.k8s.io/kueue/pkg/controller/jobs/kubeflow/kubeflowjob"
	"sigs.k8s.io/kueue/pkg/controller/jobs/mpijob"
	"sigs.k8s.io/kueue/pkg/controller/jobs/sparkapplication"
)

type integration interface {
	PodSets(context.Context) ([]kueue.PodSet, error)
}

func askKueue(object integration) ([]podSet, error) {
	found, err := object.PodSets(context.Background())
	var sets []podSet
	for _, set := range found {
		sets = append(sets, pods(string(set.Name), set.Count, set.Template.Spec))
	}
	return sets, err
}

func job(object *batchjob.Job) ([]podSet, error) {
	// Kueue counts on the API server for this default.
	object.Spec.Parallelism = ptr.To(ptr.Deref(object.Spec.Parallelism, 1))
	return askKueue(object)
}

func jobSet(object *jobset.JobSet) ([]podSet, error) {
	return askKueue(object)
}

func appWrapper(object *appwrapper.AppWrapper) ([]podSet, error) {
	return askKueue(object)
}

func mpiJob(object *mpi.MPIJob) ([]podSet, error) {
	mpi.SetDefaults_MPIJob(object)
	return askKueue((*mpijob.MPIJob)(object))
}

func kubeflow(control kubeflowjob.KFJobControl) ([]podSet, error) {
	return askKueue(&kubeflowjob.KubeflowJob{KFJobControl: control})
}

func jaxJob(object *training.JAXJob) ([]podSet, error) {
	training.SetDefaults_JAXJob(object)
	return kubeflow((*jaxjob.JobControl)(object))
}

func paddleJob(object *training.PaddleJob) ([]podSet, error) {
	training.SetDefaults_PaddleJob(object)
	return kubeflow((*paddlejob.JobControl)(object))
}

func pyTorchJob(object *training.PyTorchJob) ([]podSet, error) {
	training.SetDefaults_PyTorchJob(object)
	// Kueue overlooks the init container that the operator gives to workers.
	var operator pytorch.PyTorchJobReconciler
	for role, spec := range object.Spec.PyTorchReplicaSpecs {
		if err := operator.SetClusterSpec(object, &spec.Template, strings.ToLower(string(role)), "0"); err != nil {
			return nil, err
		}
	}
	return kubeflow((*pytorchjob.JobControl)(object))
}

func tfJob(object *training.TFJob) ([]podSet, error) {
	training.SetDefaults_TFJob(object)
	return kubeflow((*tfjob.JobControl)(object))
}

func xgboostJob(object *training.XGBoostJob) ([]podSet, error) {
	training.SetDefaults_XGBoostJob(object)
	return kubeflow((*xgboostjob.JobControl)(object))
}

func sparkApplication(object *spark.SparkApplication) ([]podSet, error) {
	spark.SetSparkApplicationDefaults(object)
	// Kueue reads only `instances`, so the operator works out dynamic allocation for it.
	object.Spec.Executor.Instances = ptr.To(sparkutil.GetInitialExecutorNumber(object))
	return askKueue((*sparkapplication.SparkApplication)(object))
}
