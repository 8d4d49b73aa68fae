package main

import (
	"context"
	"fmt"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/tools/record"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller/controllerutil"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"
)

type reconciler struct {
	client.Client
	events record.EventRecorder
}

// Reconcile reads from the cache alone, and writes only what differs.
func (r reconciler) Reconcile(ctx context.Context, foo *Foo) (ctrl.Result, error) {
	if foo.DeletionTimestamp != nil {
		return ctrl.Result{}, nil
	}
	deployment := &appsv1.Deployment{ObjectMeta: metav1.ObjectMeta{Namespace: foo.Namespace, Name: foo.Spec.DeploymentName}}
	done, err := controllerutil.CreateOrUpdate(ctx, r, deployment, func() error { return r.shape(deployment, foo) })
	if err != nil {
		return ctrl.Result{}, err
	}
	if done != controllerutil.OperationResultNone {
		r.events.Event(foo, corev1.EventTypeNormal, "Synced", "The Deployment is in step")
	}
	return ctrl.Result{}, r.report(ctx, foo, deployment)
}

// shape sets single fields, so that the API server's defaults never count as a difference.
func (r reconciler) shape(deployment *appsv1.Deployment, foo *Foo) error {
	if deployment.UID != "" && !metav1.IsControlledBy(deployment, foo) {
		return reconcile.TerminalError(fmt.Errorf("the Deployment %s is someone else's", deployment.Name))
	}
	if deployment.UID == "" {
		labels := map[string]string{"app": "nginx", "controller": foo.Name}
		deployment.Labels = labels
		deployment.Spec.Selector = &metav1.LabelSelector{MatchLabels: labels}
		deployment.Spec.Template.Labels = labels
		deployment.Spec.Template.Spec.Containers = []corev1.Container{{Name: "nginx"}}
	}
	deployment.Spec.Replicas = &foo.Spec.Replicas
	deployment.Spec.Template.Spec.Containers[0].Image = "nginx:latest"
	return ctrl.SetControllerReference(foo, deployment, r.Scheme())
}

func (r reconciler) report(ctx context.Context, foo *Foo, deployment *appsv1.Deployment) error {
	updated := foo.DeepCopyObject().(*Foo)
	status := &updated.Status
	status.ObservedGeneration = foo.Generation
	status.Replicas = deployment.Status.Replicas
	status.AvailableReplicas = deployment.Status.AvailableReplicas
	status.LabelSelector = "app=nginx,controller=" + foo.Name
	ready := metav1.Condition{Type: "Ready", Status: metav1.ConditionFalse, Reason: "Progressing", ObservedGeneration: foo.Generation}
	if status.AvailableReplicas >= foo.Spec.Replicas {
		ready.Status, ready.Reason = metav1.ConditionTrue, "Available"
	}
	meta.SetStatusCondition(&status.Conditions, ready)
	if equality.Semantic.DeepEqual(foo.Status, *status) {
		return nil
	}
	return r.Status().Update(ctx, updated)
}
