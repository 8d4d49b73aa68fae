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
        expr: min_over_time((sum by (controller) (workqueue_depth{RELEASE}))[10m:]) > 100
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
