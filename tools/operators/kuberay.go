package main

import (
	"context"

	ray "github.com/ray-project/kuberay/ray-operator/apis/ray/v1"
	"github.com/ray-project/kuberay/ray-operator/controllers/ray/common"
	"github.com/ray-project/kuberay/ray-operator/controllers/ray/utils"
)

// rayCluster asks KubeRay and not Kueue, which overlooks the autoscaler, the workers' init
// container, suspended groups and the bounds on a group's count.
func rayCluster(cluster *ray.RayCluster) ([]podSet, error) {
	ctx, port := context.Background(), common.GetHeadPort(nil)
	head := cluster.Spec.HeadGroupSpec
	head.RayStartParams = map[string]string{}
	sets := []podSet{pods("head", 1, common.DefaultHeadPodTemplate(ctx, *cluster, head, "head", port).Spec)}
	for _, group := range cluster.Spec.WorkerGroupSpecs {
		group.RayStartParams = map[string]string{}
		template := common.DefaultWorkerPodTemplate(ctx, *cluster, group, "worker", "head", port, "", 0, 0)
		sets = append(sets, pods(group.GroupName, utils.GetWorkerGroupDesiredReplicas(group), template.Spec))
	}
	return sets, nil
}

func rayService(service *ray.RayService) ([]podSet, error) {
	return rayCluster(&ray.RayCluster{ObjectMeta: service.ObjectMeta, Spec: service.Spec.RayClusterSpec})
}

// rayJob places the submitter as KubeRay's reconciler does, in code that it does not export.
func rayJob(job *ray.RayJob) ([]podSet, error) {
	cluster := job.Spec.RayClusterSpec
	if job.Spec.SubmissionMode == ray.SidecarMode {
		head := &cluster.HeadGroupSpec.Template.Spec
		head.Containers = append(head.Containers, common.GetDefaultSubmitterContainer(cluster))
	}
	sets, err := rayCluster(&ray.RayCluster{ObjectMeta: job.ObjectMeta, Spec: *cluster})
	if job.Spec.SubmissionMode == ray.K8sJobMode {
		sets = append(sets, pods("submitter", 1, common.GetSubmitterTemplate(&job.Spec, cluster).Spec))
	}
	return sets, err
}
