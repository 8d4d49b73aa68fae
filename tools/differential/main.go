// Answers questions about quantities and pods with Kubernetes' own code, for the differential test.
// It reads one JSON question a line and writes one JSON answer a line.
package main

import (
	"bufio"
	"encoding/json"
	"io"
	"log"
	"os"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	helpers "k8s.io/component-helpers/resource"
	podutil "k8s.io/kubernetes/pkg/api/pod"
	"k8s.io/kubernetes/pkg/apis/core"
	versioned "k8s.io/kubernetes/pkg/apis/core/v1"
)

type question struct {
	Sum []string        `json:"sum"`
	Pod *corev1.PodSpec `json:"pod"`
}

type answer struct {
	Refused  bool              `json:"refused,omitempty"`
	Sum      string            `json:"sum,omitempty"`
	Requests map[string]string `json:"requests,omitempty"`
	Limits   map[string]string `json:"limits,omitempty"`
}

func main() {
	output := bufio.NewWriter(os.Stdout)
	questions, answers := json.NewDecoder(os.Stdin), json.NewEncoder(output)
	for {
		var next question
		err := questions.Decode(&next)
		if err == io.EOF {
			check(output.Flush())
			return
		}
		check(err)
		if next.Pod != nil {
			check(answers.Encode(podTotals(*next.Pod)))
		} else {
			check(answers.Encode(sum(next.Sum)))
		}
	}
}

func sum(terms []string) answer {
	var total resource.Quantity
	for _, term := range terms {
		quantity, err := resource.ParseQuantity(term)
		if err != nil {
			return answer{Refused: true}
		}
		total.Add(quantity)
	}
	return answer{Sum: canonical(total)}
}

// podTotals defaults a pod as the API server does on create, then totals it as kube-scheduler does.
func podTotals(spec corev1.PodSpec) answer {
	pod := corev1.Pod{Spec: spec}
	versioned.SetObjectDefaults_Pod(&pod)
	var internal core.Pod
	check(versioned.Convert_v1_Pod_To_core_Pod(&pod, &internal, nil))
	podutil.DefaultPodLevelResources(&internal)
	check(versioned.Convert_core_Pod_To_v1_Pod(&internal, &pod, nil))
	return answer{
		Requests: canonicalList(helpers.PodRequests(pod.DeepCopy(), helpers.PodResourcesOptions{})),
		Limits:   canonicalList(helpers.PodLimits(pod.DeepCopy(), helpers.PodResourcesOptions{})),
	}
}

// canonical bypasses the spelling that a Quantity remembers from its input.
func canonical(quantity resource.Quantity) string {
	number, suffix := quantity.CanonicalizeBytes(nil)
	return string(number) + string(suffix)
}

func canonicalList(list corev1.ResourceList) map[string]string {
	texts := map[string]string{}
	for name, quantity := range list {
		texts[string(name)] = canonical(quantity)
	}
	return texts
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
