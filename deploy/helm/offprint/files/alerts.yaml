# A rule file for Prometheus. The chart puts its own job in the place of "offprint".
# Without the chart, scrape with that job name, and give the targets a label "component" of api or worker.
#
# A counter appears with its first count, which increase() does not see. So the rules for rare events also look for new series.
groups:
  - name: offprint
    rules:
      - alert: OffprintHasNoAPI
        expr: absent(up{job="offprint", component="api"} == 1)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No API answers Prometheus. Look at the pods, and at the token that the scrape sends.
      - alert: OffprintHasNoWorker
        expr: absent(up{job="offprint", component="worker"} == 1)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No worker answers Prometheus. Without one, jobs wait and misses get 503.
      - alert: OffprintDatabaseIsDown
        expr: max by (job) (offprint_database_up{job="offprint"}) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No process reaches PostgreSQL, so submissions get 503.
      - alert: OffprintRequestsFail
        expr: |
          sum by (job) (rate(offprint_http_requests_total{job="offprint", status=~"5.."}[5m]))
            / sum by (job) (rate(offprint_http_requests_total{job="offprint"}[5m])) > 0.05
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "{{ $value | humanizePercentage }} of the requests get a 5xx."
      - alert: OffprintMissesWait
        expr: max by (job) (offprint_oldest_task_seconds{job="offprint", lane="interactive"}) > 10
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Callers wait {{ $value | humanizeDuration }} for a worker. Add workers, and check NATS.
      - alert: OffprintBacklogStandsStill
        expr: |
          max by (job) (offprint_backlog_tasks{job="offprint", lane="batch"}) > 0
            unless sum by (job) (rate(offprint_tasks_total{job="offprint", lane="batch", result="done"}[10m])) > 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "{{ $value }} tasks are queued, and none ends. Run offprint doctor in a worker."
      - alert: OffprintRendersCrash
        expr: sum by (job) (increase(offprint_render_processes_total{job="offprint", reason=~"crash|timeout"}[15m])) > 5
        labels: {severity: warning}
        annotations:
          summary: Render processes crash or time out. The workers' logs name the sources.
      - alert: OffprintBucketCannotBeRead
        expr: sum by (job, bucket) (rate(offprint_bucket_outages_total{job="offprint"}[5m])) > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: The bucket {{ $labels.bucket }} cannot be read, so its work waits. Check the store and the permissions.
      - alert: OffprintEventsAreHeld
        expr: sum by (job) (rate(offprint_events_total{job="offprint", result="held"}[5m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: An outage keeps the bucket's events waiting, so new uploads are not rendered.
      - alert: OffprintCannotSubscribe
        expr: sum by (job, bucket) (rate(offprint_subscription_failures_total{job="offprint"}[15m])) > 0
        for: 20m
        labels: {severity: warning}
        annotations:
          summary: Subscribing to the events of {{ $labels.bucket }} fails. Correct the ARN or the permissions, and then backfill.
      - alert: OffprintOrphanWalkWasRefused
        expr: |
          increase(offprint_orphan_walks_total{job="offprint", result="refused"}[6h]) > 0
            or (offprint_orphan_walks_total{job="offprint", result="refused"}
              unless offprint_orphan_walks_total{job="offprint", result="refused"} offset 6h)
        labels: {severity: warning}
        annotations:
          summary: The database does not know many of the derivatives. Make sure that it is no old dump or copy.
      - alert: OffprintHasPanicked
        expr: |
          increase(offprint_panics_total{job="offprint"}[1h]) > 0
            or (offprint_panics_total{job="offprint"} unless offprint_panics_total{job="offprint"} offset 1h)
        labels: {severity: warning}
        annotations:
          summary: A process has recovered from a bug. Please report the stack in its log.
