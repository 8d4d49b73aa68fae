apiVersion: stocktake.dev/v1alpha1
kind: WorkloadParser
metadata:
  name: kubevirt-replicaset
  annotations:
    stocktake.dev/source: kubevirt/kubevirt pkg/virt-controller/watch/replicaset/replicaset.go, pkg/virt-api/webhooks/validating-webhook/admitters/vmirs-admitter.go, pkg/defaults/defaults.go, pkg/virt-controller/services/template.go, pkg/virt-controller/services/renderresources.go, pkg/virt-controller/services/nodeselectorrenderer.go, pkg/virt-controller/services/serialconsolelog.go, pkg/hypervisor/kvm/hypervisorbackend.go
    stocktake.dev/assumes: KubeVirt is configured as shipped (ten vCPUs to a core, no memory overcommit), and every node has the KVM devices and labels that any machine needs.
spec:
  target: { group: kubevirt.io, kind: VirtualMachineInstanceReplicaSet }
  variables:
    - name: vm
      expression: spec.?template.?spec.orValue({})
    - name: domain
      expression: vars.vm.?domain.orValue({})
    - name: cpu
      expression: vars.domain.?cpu.orValue({})
    - name: devices
      expression: vars.domain.?devices.orValue({})
    - name: passed
      expression: flatten([vars.devices.?gpus.orValue([]), vars.devices.?hostDevices.orValue([])])
    # CPU in thousandths, the rest in bytes, and 0 for what is not stated.
    - name: stated
      expression: >-
        fromEntries(['requests', 'limits'].map(side, [side, fromEntries(
          ['cpu', 'memory', 'ephemeral-storage'].map(r,
            cel.bind(amount, milli(vars.domain.?resources[?side][?r].orValue('0')),
            [r, r == 'cpu' ? amount : (amount + 999) / 1000])))]))
    - name: vcpus
      expression: >-
        ['sockets', 'cores', 'threads'].exists(k, vars.cpu[?k].orValue(0) > 0)
        ? max(vars.cpu.?sockets.orValue(1), 1) * max(vars.cpu.?cores.orValue(1), 1)
          * max(vars.cpu.?threads.orValue(1), 1)
        : max((max(vars.stated.limits.cpu, vars.stated.requests.cpu) + 999) / 1000, 1)
    - name: dedicated
      expression: vars.cpu.?dedicatedCpuPlacement.orValue(false)
    - name: guaranteed
      expression: >-
        vars.dedicated || ['cpu', 'memory'].all(r,
        vars.stated.limits[r] > 0 && vars.stated.requests[r] in [0, vars.stated.limits[r]])
    - name: millicores
      expression: >-
        cel.bind(threads, vars.vcpus + vars.domain.?ioThreads.?supplementalPoolThreadCount.orValue(0),
        vars.dedicated ? (threads + (vars.cpu.?isolateEmulatorThread.orValue(false) ? 1 : 0)) * 1000
        : [vars.stated.requests.cpu, vars.stated.limits.cpu, threads * 100].filter(n, n > 0)[0])
    - name: pageSize
      expression: vars.domain.?memory.?hugepages.?pageSize.orValue('')
    - name: memory
      expression: >-
        [
          vars.stated.requests.memory,
          vars.stated.limits.memory,
          milli(vars.domain.?memory.?guest.orValue(vars.pageSize == '' ? '0' : vars.pageSize)) / 1000
        ].filter(n, n > 0)[?0].orValue(0)
    # The guest's part of that memory, where it comes from huge pages.
    - name: huge
      expression: >-
        vars.pageSize == '' ? 0
        : min(vars.memory, milli(vars.domain.?memory.?guest.orValue(vars.memory)) / 1000)
    # Page tables, then MiB: 248 for the launcher's processes and an I/O thread, and more by feature.
    - name: overhead
      expression: >-
        (vars.stated.requests.memory + 999) / 1000 * 1000 / 512
        + milli(vars.domain.?memory.?reservedOverhead.?addedOverhead.orValue('0')) / 1000
        + 1048576 * (248 + 8 * vars.vcpus
          + (vars.devices.?autoattachGraphicsDevice.orValue(true) ? 32 : 0)
          + (vars.vm.?architecture.orValue('') == 'arm64' ? 128 : 0)
          + (size(vars.passed) > 0 || vars.devices.?interfaces.orValue([]).exists(i, has(i.sriov)) ? 1024 : 0)
          + (vars.vm.?volumes.orValue([]).exists(v, has(v.downwardMetrics)) ? 1 : 0)
          + (has(vars.devices.tpm) && vars.devices.tpm.?enabled.orValue(true) ? 53 : 0)
          + (vars.guaranteed ? 100 : 0)
          + [0, 110, 120][size(['livenessProbe', 'readinessProbe'].filter(p, vars.vm[?p].?exec.hasValue()))])
    - name: extended
      expression: >-
        cel.bind(names, vars.passed.map(d, d.?deviceName.orValue('')).filter(n, n != ''),
        merge(fromEntries(names.map(n, [n, size(names.filter(other, other == n))])),
          vars.huge > 0 ? fromEntries([['hugepages-' + vars.pageSize, vars.huge]]) : null))
    - name: requests
      expression: >-
        {
          'cpu': string(vars.millicores) + 'm',
          'memory': vars.memory - vars.huge
            + (vars.huge == 0 && vars.domain.?resources.?overcommitGuestOverhead.orValue(false) ? 0 : vars.overhead),
          'ephemeral-storage': vars.stated.requests['ephemeral-storage'] + 50000000
        }
    - name: limits
      expression: >-
        cel.bind(own, vars.stated.limits, fromEntries([
          ['cpu', vars.dedicated || own.cpu > 0, string(vars.dedicated ? vars.millicores : own.cpu) + 'm'],
          ['memory', vars.dedicated || own.memory > 0,
            (vars.dedicated ? vars.memory : own.memory) - vars.huge + vars.overhead],
          ['ephemeral-storage', own['ephemeral-storage'] > 0, own['ephemeral-storage'] + 50000000]
        ].filter(row, row[1]).map(row, [row[0], row[2]])))
    - name: nodeLabels
      expression: >-
        fromEntries(flatten([
          ['kubevirt.io/cpumanager'].filter(label, vars.dedicated),
          ['kubevirt.io/realtime'].filter(label, has(vars.cpu.realtime)),
          [vars.cpu.?model.orValue('')].filter(m, !(m in ['', 'host-model', 'host-passthrough']))
            .map(m, 'cpu-model.node.kubevirt.io/' + m),
          vars.cpu.?features.orValue([]).filter(f, f.?policy.orValue('') in ['', 'require'])
            .map(f, 'cpu-feature.node.kubevirt.io/' + f.name)
        ]).map(label, [label, 'true']))
  replicas: /spec/replicas
  readyReplicas: /status/readyReplicas
  defaultReplicas: 1
  podSpec: >-
    {
      'containers': [{'name': 'compute', 'resources': {
        'requests': merge(merge(vars.domain.?resources.?requests, vars.extended), vars.requests),
        'limits': merge(merge(vars.domain.?resources.?limits, vars.extended), vars.limits)
      }}],
      'initContainers': [{'name': 'guest-console-log', 'restartPolicy': 'Always', 'resources': {
        'requests': vars.guaranteed ? {'cpu': '15m', 'memory': '60M'} : {'cpu': '5m', 'memory': '35M'},
        'limits': {'cpu': '15m', 'memory': '60M'}
      }}].filter(c, ['autoattachSerialConsole', 'logSerialConsole'].all(k, vars.devices[?k].orValue(true))),
      'nodeSelector': merge(merge({'kubernetes.io/arch': vars.vm.?architecture}, vars.vm.?nodeSelector), vars.nodeLabels),
      'tolerations': vars.vm.?tolerations,
      'affinity': vars.vm.?affinity,
      'resourceClaims': vars.vm.?resourceClaims
    }
  podLabels: spec.?template.?metadata.?labels
  cautions:
    - when: spec.?paused.orValue(false)
      message: spec.paused stops KubeVirt from starting or removing machines, whatever the count says.
    - when: vars.vm.?networks.orValue([]).exists(n, has(n.multus))
      message: A multus network may ask for a device through its NetworkAttachmentDefinition, which is not read.
    - when: vars.devices.?interfaces.orValue([]).exists(i, has(i.binding) || has(i.passtBinding))
      message: An interface's binding or passtBinding may add memory or a sidecar, which is not counted.
    - when: size(vars.devices.?filesystems.orValue([])) > 0
      message: Each of domain.devices.filesystems adds a container, which is not counted.
    - when: has(vars.domain.launchSecurity)
      message: The memory, devices and node labels that domain.launchSecurity needs are not counted.
    - when: vars.devices.?disks.orValue([]).exists(d, d.?lun.?reservation.orValue(false))
      message: The device and anti-affinity that a disk's lun.reservation needs are not counted.
    - when: vars.cpu.?features.orValue([]).exists(f, f.?policy.orValue('') == 'forbid')
      message: The nodes that a forbid policy in domain.cpu.features rules out are not left out.
    - when: >-
        vars.guaranteed && ['hooks.kubevirt.io/hookSidecars', 'alpha.kubevirt.io/EmulatorThreadCompleteToEvenParity']
        .exists(k, k in spec.template.?metadata.?annotations.orValue({}))
      message: What the hookSidecars or EmulatorThreadCompleteToEvenParity annotation adds is not counted.
