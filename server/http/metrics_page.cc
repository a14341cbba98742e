#include "server/http/metrics_page.h"

#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>

#include <chrono>
#include <ctime>
#include <future>
#include <optional>
#include <utility>
#include <vector>

#include "graphsub/version.h"

namespace graphsub::server {
namespace {

using prometheus::ClientMetric;
using prometheus::MetricType;

// Well under the 10 seconds that Prometheus waits by default.
constexpr std::chrono::seconds kPatience(3);

class Families {
 public:
  void Counter(const char* name, const char* help, double value) {
    Add(name, help, MetricType::Counter, {.counter = {value}});
  }
  void Gauge(const char* name, const char* help, double value) {
    Add(name, help, MetricType::Gauge, {.gauge = {value}});
  }
  void Histogram(const char* name, const char* help, const Latency& latency) {
    Add(name, help, MetricType::Histogram, latency.Collect());
  }
  void Add(const char* name, const char* help, MetricType type, ClientMetric metric) {
    if (families_.empty() || families_.back().name != name) {
      families_.push_back({.name = name, .help = help, .type = type});
    }
    families_.back().metric.push_back(std::move(metric));
  }

  std::string Text() const { return prometheus::TextSerializer().Serialize(families_); }

 private:
  std::vector<prometheus::MetricFamily> families_;
};

std::optional<Census> AwaitCensus(Broker& broker) {
  std::promise<std::optional<Census>> promise;
  std::future<std::optional<Census>> answer = promise.get_future();
  broker.TakeCensus([promise = std::move(promise)](absl::StatusOr<Census> census) mutable {
    promise.set_value(census.ok() ? std::optional(*std::move(census)) : std::nullopt);
  });
  return answer.wait_for(kPatience) == std::future_status::ready ? answer.get() : std::nullopt;
}

void AddMetrics(const Metrics& metrics, Families& out) {
  out.Counter("graphsub_updates_total", "Updates applied.", metrics.updates);
  out.Counter("graphsub_late_edges_total", "Edges put with a time behind the clock.",
              metrics.late_edges);
  out.Counter("graphsub_future_edges_total", "Edges put with a time ahead of the machine's.",
              metrics.future_edges);
  out.Counter("graphsub_refused_batches_total", "Batches refused.", metrics.refused_batches);
  out.Counter("graphsub_events_total", "Rows added to or removed from results.", metrics.events);
  out.Counter("graphsub_slow_readers_total", "Calls ended for reading too slowly.",
              metrics.slow_readers);
  out.Counter("graphsub_work_limit_errors_total", "Subscriptions that the work limit ended.",
              metrics.work_limit_errors);
  out.Counter("graphsub_work_budget_errors_total", "Subscriptions that the work budget ended.",
              metrics.work_budget_errors);
  out.Histogram("graphsub_publish_duration_seconds",
                "From a batch's arrival to its acknowledgement.", metrics.publish);
  out.Histogram("graphsub_apply_duration_seconds", "The engine's time for a batch.", metrics.apply);
  out.Histogram("graphsub_sync_duration_seconds", "One write to the store, with its sync.",
                metrics.sync);
}

void AddGauges(const Gauges& gauges, Families& out) {
  out.Gauge("graphsub_sequence", "The last committed sequence.", gauges.committed_sequence);
  out.Gauge("graphsub_request_queue_bytes", "Requests accepted and not yet answered.",
            gauges.request_bytes);
  out.Gauge("graphsub_event_queue_bytes", "Events waiting for readers.", gauges.buffered_bytes);
  out.Gauge("graphsub_memory_bytes", "Memory in use, as --max-memory counts it.",
            gauges.memory_bytes);
  out.Gauge("graphsub_storage_bytes", "The size of the data directory.", gauges.disk_bytes);
  out.Gauge("graphsub_log_available", "0 while a cluster's server cannot use Kafka.",
            gauges.log_available ? 1 : 0);
  out.Gauge("graphsub_store_writable", "0 once a write to the data directory has failed.",
            gauges.store_writable ? 1 : 0);
}

void AddCensus(const Census& census, Families& out) {
  const v1::GetStatusResponse& status = census.status;
  out.Gauge("graphsub_vertices", "Vertices in the graph.", status.vertices());
  out.Gauge("graphsub_edges", "Edges in the graph.", status.edges());
  out.Gauge("graphsub_trie_nodes", "Nodes of the shared trie.", status.trie_nodes());
  out.Gauge("graphsub_view_entries", "Entries of all materialized views.", status.view_entries());
  out.Gauge("graphsub_subscriptions", "Subscriptions, durable or not.", status.subscriptions());
  out.Gauge("graphsub_durable_subscriptions", "Durable subscriptions.",
            status.durable_subscriptions());
  out.Gauge("graphsub_streams", "Open Subscribe, Query and Export calls.", status.streams());
  out.Gauge("graphsub_max_lag_sequences", "How far the slowest attached reader is behind.",
            census.attached_lag);
  out.Gauge("graphsub_max_detached_lag_sequences",
            "The same for durable subscriptions that nobody reads.", census.detached_lag);
  out.Gauge("graphsub_busy_subscriptions", "Subscriptions that keep the engine busy.",
            status.busy_subscriptions());
  for (const std::string& name : census.busy) {
    out.Add("graphsub_busy_subscription", "1 for each of up to ten of them.", MetricType::Gauge,
            {.label = {{"name", name}}, .gauge = {1}});
  }
  if (status.has_clock_micros()) {
    out.Gauge("graphsub_clock_timestamp_seconds", "The clock that windows and timers go by.",
              static_cast<double>(status.clock_micros()) / 1e6);
  }
}

}  // namespace

std::string MetricsText(Broker& broker) {
  Families out;
  const std::optional<Census> census = AwaitCensus(broker);
  out.Add("graphsub_build_info", "Always 1.", MetricType::Gauge,
          {.label = {{"version", std::string(kVersion)}}, .gauge = {1}});
  out.Counter("process_cpu_seconds_total", "User and system CPU time.",
              static_cast<double>(std::clock()) / CLOCKS_PER_SEC);
  out.Gauge("graphsub_engine_responsive", "1 if the engine answered this scrape in time.",
            census ? 1 : 0);
  AddMetrics(broker.metrics(), out);
  AddGauges(broker.gauges(), out);
  if (census) AddCensus(*census, out);
  return out.Text();
}

}  // namespace graphsub::server
