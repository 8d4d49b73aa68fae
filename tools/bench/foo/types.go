package main

import (
	"slices"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
)

type FooSpec struct {
	DeploymentName string `json:"deploymentName"`
	Replicas       int32  `json:"replicas"`
}

type FooStatus struct {
	ObservedGeneration int64              `json:"observedGeneration"`
	Replicas           int32              `json:"replicas"`
	AvailableReplicas  int32              `json:"availableReplicas"`
	LabelSelector      string             `json:"labelSelector"`
	Conditions         []metav1.Condition `json:"conditions,omitempty"`
}

type Foo struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata"`
	Spec              FooSpec   `json:"spec"`
	Status            FooStatus `json:"status"`
}

type FooList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata"`
	Items           []Foo `json:"items"`
}

func (foo *Foo) DeepCopyObject() runtime.Object {
	copied := *foo
	foo.ObjectMeta.DeepCopyInto(&copied.ObjectMeta)
	copied.Status.Conditions = slices.Clone(foo.Status.Conditions)
	return &copied
}

func (list *FooList) DeepCopyObject() runtime.Object {
	copied := *list
	copied.Items = make([]Foo, len(list.Items))
	for at := range list.Items {
		copied.Items[at] = *list.Items[at].DeepCopyObject().(*Foo)
	}
	return &copied
}

func addFoo(scheme *runtime.Scheme) {
	version := schema.GroupVersion{Group: "example.com", Version: "v1alpha1"}
	scheme.AddKnownTypes(version, &Foo{}, &FooList{})
	metav1.AddToGroupVersion(scheme, version)
}
