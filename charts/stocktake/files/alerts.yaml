groups:
  - name: stocktake
    rules:
      - alert: StocktakeHasNoLeader
        expr: absent(leader_election_master_status{RELEASE} == 1)
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: No watcher leads, so changes are not seen.
      - alert: StocktakeQueueIsNotDraining
        expr: sum by (controller) (workqueue_depth{RELEASE}) > 100
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Keys of {{ $labels.controller }} have been waiting for ten minutes. Add workers.
      - alert: StocktakeReconcilesAreFailing
        expr: sum by (controller) (rate(controller_runtime_reconcile_errors_total{RELEASE}[5m])) > 0.1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Reconciles of {{ $labels.controller }} keep failing. See "stocktake status".
      - alert: StocktakeConvergesSlowly
        expr: histogram_quantile(0.99, sum by (controller, le) (rate(stocktake_convergence_seconds_bucket{RELEASE}[10m]))) > 30
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Changes take {{ $labels.controller }} over 30 s to apply.
      - alert: StocktakeRedisIsDown
        expr: min(stocktake_redis_up{RELEASE}) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: Redis does not answer, so changes are not reconciled.
      - alert: StocktakeRedisIsFull
        expr: max(stocktake_redis_full{RELEASE}) == 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: The cache does not fit in Redis. "stocktake status" says how much it needs.
      - alert: StocktakeRoleIsMissing
        expr: ABSENT_ROLES
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No {{ $labels.role }} is running.
      - alert: StocktakeKeyKeepsFailing
        expr: max by (controller) (stocktake_longest_failure_seconds{RELEASE}) > 10 * 60
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: A key of {{ $labels.controller }} has been failing for over 15 minutes. See "stocktake status".
      - alert: StocktakeSubscriptionHasNoInventory
        expr: max(stocktake_subscriptions_without_inventory{RELEASE} and on (instance) stocktake_mirror_ready{RELEASE,controller="feed-inventory"} == 1) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: '{{ $value }} Dividing Subscriptions have no FeedInventory, so Clusternet does not schedule them.'
      - alert: StocktakeReplicasAreMissing
        expr: max(sum without (reason) (stocktake_missing_replicas{RELEASE})) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: '{{ $value }} replicas are in no cluster, or in a lost one. "stocktake placement" says whose.'
      - alert: StocktakePodsAreNotReady
        expr: max(stocktake_unready_replicas{RELEASE}) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: '{{ $value }} replicas are placed and not ready. "kubectl get placements -A" says whose.'
