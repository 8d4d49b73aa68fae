// Says which pods a workload runs, by calling Kueue's and the operators' own code.
// Each line of input is a JSON list: a workload, then the objects that it refers to.
// Each line of output is its pod sets, or the error that upstream gave.
package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	helpers "k8s.io/component-helpers/resource"
	ctrllog "sigs.k8s.io/controller-runtime/pkg/log"
	"sigs.k8s.io/kueue/pkg/workload"
)

type podSet struct {
	Name         string              `json:"name"`
	Count        int32               `json:"count"`
	Requests     corev1.ResourceList `json:"requests,omitempty"`
	NodeSelector map[string]string   `json:"nodeSelector,omitempty"`
}

type answer struct {
	PodSets []podSet `json:"podSets"`
	Error   string   `json:"error,omitempty"`
}

type reader func(objects []json.RawMessage) ([]podSet, error)

var readers = map[string]reader{
	"AppWrapper":       typed(appWrapper),
	"JAXJob":           typed(jaxJob),
	"Job":              typed(job),
	"JobSet":           typed(jobSet),
	"MPIJob":           typed(mpiJob),
	"PaddleJob":        typed(paddleJob),
	"Prometheus":       typed(prometheusServer),
	"PrometheusAgent":  typed(prometheusAgent),
	"PyTorchJob":       typed(pyTorchJob),
	"RayCluster":       typed(rayCluster),
	"RayJob":           typed(rayJob),
	"RayService":       typed(rayService),
	"ScaledJob":        typed(scaledJob),
	"SparkApplication": typed(sparkApplication),
	"TFJob":            typed(tfJob),
	"TrainJob":         trainJob,
	"XGBoostJob":       typed(xgboostJob),
}

func main() {
	ctrllog.SetLogger(logr.Discard())
	output := bufio.NewWriter(os.Stdout)
	questions, answers := json.NewDecoder(os.Stdin), json.NewEncoder(output)
	for {
		var objects []json.RawMessage
		err := questions.Decode(&objects)
		if err == io.EOF {
			check(output.Flush())
			return
		}
		check(err)
		if sets, err := read(objects); err != nil {
			check(answers.Encode(answer{Error: err.Error()}))
		} else {
			check(answers.Encode(answer{PodSets: append([]podSet{}, sets...)}))
		}
	}
}

func read(objects []json.RawMessage) ([]podSet, error) {
	var meta metav1.TypeMeta
	if err := json.Unmarshal(objects[0], &meta); err != nil {
		return nil, err
	}
	if reader, known := readers[meta.Kind]; known {
		return reader(objects)
	}
	return nil, fmt.Errorf("no reader for the kind %q", meta.Kind)
}

// typed adapts a reader that needs nothing but the workload.
func typed[T any](read func(*T) ([]podSet, error)) reader {
	return func(objects []json.RawMessage) ([]podSet, error) {
		var object T
		if err := json.Unmarshal(objects[0], &object); err != nil {
			return nil, err
		}
		return read(&object)
	}
}

// pods totals a spec as kube-scheduler does, once a limit has stood in for each missing request.
func pods(name string, count int32, spec corev1.PodSpec) podSet {
	pod := corev1.Pod{Spec: *spec.DeepCopy()}
	workload.UseLimitsAsMissingRequestsInPod(&pod.Spec)
	return podSet{
		Name:         name,
		Count:        count,
		Requests:     helpers.PodRequests(&pod, helpers.PodResourcesOptions{}),
		NodeSelector: spec.NodeSelector,
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
