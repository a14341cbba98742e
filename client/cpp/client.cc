#include "client/cpp/client.h"

#include <algorithm>
#include <map>
#include <utility>

#include "client/cpp/internal/backup_writer.h"
#include "client/cpp/internal/errors.h"
#include "client/cpp/internal/messages.h"
#include "client/cpp/internal/router.h"
#include "client/cpp/internal/wire.h"

namespace graphsub::client {
namespace {

using internal::Connection;

// Makes a call that is safe to repeat.
template <typename Response>
absl::StatusOr<Response> Ask(internal::Router& router, internal::Shard shard,
                             const std::stop_token& stop, std::string_view method,
                             const google::protobuf::MessageLite& request) {
  Response response;
  absl::Status status = router.Run(shard, stop, [&](const Connection& connection) {
    return internal::Unary(connection, method, request, response, stop);
  });
  if (!status.ok()) return status;
  return response;
}

absl::StatusOr<Explanation> ToExplanation(const absl::StatusOr<v1::ExplainResponse>& response) {
  if (!response.ok()) return response.status();
  Explanation explanation{.operators = {response->operators().begin(), response->operators().end()},
                          .columns = {response->columns().begin(), response->columns().end()},
                          .asleep = response->asleep()};
  for (const v1::CoveringPath& path : response->paths()) {
    std::vector<Explanation::Node>& nodes = explanation.paths.emplace_back();
    for (const v1::TrieNode& node : path.nodes()) {
      nodes.push_back({.id = node.id(),
                       .step = node.step(),
                       .variable = node.variable(),
                       .view_size = node.view_size(),
                       .patterns = node.patterns()});
    }
  }
  return explanation;
}

SubscriptionInfo ToInfo(const v1::SubscriptionInfo& message) {
  SubscriptionInfo info{.name = message.name(),
                        .pattern = message.pattern(),
                        .owner = message.owner(),
                        .durable = message.durable(),
                        .attached = message.attached(),
                        .start_sequence = message.start_sequence(),
                        .added = message.added(),
                        .removed = message.removed(),
                        .lag = message.lag(),
                        .work = message.work(),
                        .expression_errors = message.expression_errors(),
                        .resumable_after = message.resumable_after()};
  for (const auto& [name, value] : message.parameters()) {
    info.parameters[name] = internal::Decode(value);
  }
  if (message.has_acknowledged_sequence()) {
    info.acknowledged_sequence = message.acknowledged_sequence();
  }
  if (message.has_error()) {
    info.error =
        internal::DecodeError(message.error().SerializeAsString(), absl::StatusCode::kUnknown);
  }
  return info;
}

absl::Status ListAt(const Connection& connection, const std::stop_token& stop,
                    std::vector<SubscriptionInfo>& infos) {
  v1::ListSubscriptionsRequest request;
  do {
    v1::ListSubscriptionsResponse page;
    absl::Status status = internal::Unary(connection, "ListSubscriptions", request, page, stop);
    if (!status.ok()) return status;
    for (const v1::SubscriptionInfo& message : page.subscriptions()) {
      infos.push_back(ToInfo(message));
    }
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return absl::OkStatus();
}

// Keeps one entry for each durable subscription: that of the replica it is read from, if any.
std::vector<SubscriptionInfo> MergeReplicas(std::vector<SubscriptionInfo> infos) {
  std::vector<SubscriptionInfo> merged;
  std::map<std::string, size_t> places;
  for (SubscriptionInfo& info : infos) {
    if (!info.durable || places.emplace(info.name, merged.size()).second) {
      merged.push_back(std::move(info));
    } else if (info.attached) {
      SubscriptionInfo& place = merged[places[info.name]];
      place = std::move(info);
    }
  }
  return merged;
}

}  // namespace

Client::Client(std::shared_ptr<internal::Router> router, std::stop_token stop)
    : router_(std::move(router)), stop_(std::move(stop)) {}

absl::StatusOr<Client> Client::Connect(ClientOptions options, std::stop_token stop) {
  auto router = internal::Router::Connect(std::move(options), stop);
  if (!router.ok()) return router.status();
  return Client(*std::move(router), std::move(stop));
}

absl::StatusOr<Receipt> Client::Publish(const std::vector<Update>& updates) const {
  absl::StatusOr<Receipt> receipt = Publish(updates, {.producer = internal::NewProducerId()});
  if (receipt.ok()) receipt->duplicate = false;  // Only this call's own retry can have been one.
  return receipt;
}

absl::StatusOr<Receipt> Client::Publish(std::span<const Update> updates, const BatchId& id) const {
  if (absl::Status status = internal::CheckName(id.producer); !status.ok()) return status;
  v1::PublishRequest request;
  v1::Batch& batch = *request.mutable_batch();
  for (size_t i = 0; i < updates.size(); ++i) {
    if (const absl::Status valid = Validate(updates[i]); !valid.ok()) {
      return internal::MakeError(std::string(valid.message()),
                                 {.reason = ErrorReason::kInvalidUpdate, .index = i});
    }
    internal::Encode(updates[i], *batch.add_updates());
  }
  batch.set_producer_id(id.producer);
  batch.set_number(id.number);
  batch.set_cursor(id.cursor);
  batch.set_store_id(id.store_id);
  const auto response = Ask<v1::PublishResponse>(*router_, {}, stop_, "Publish", request);
  if (!response.ok()) return response.status();
  return internal::Decode(response->receipt());
}

absl::StatusOr<BatchId> Client::NextBatchId(const std::string& producer) const {
  if (absl::Status status = internal::CheckName(producer); !status.ok()) return status;
  v1::GetProducerRequest request;
  request.set_producer_id(producer);
  const auto mark = Ask<v1::GetProducerResponse>(*router_, {}, stop_, "GetProducer", request);
  if (!mark.ok()) return mark.status();
  return BatchId{.producer = producer,
                 .number = mark->number() + 1,
                 .cursor = mark->cursor(),
                 .store_id = mark->store_id()};
}

Publisher Client::NewPublisher(PublisherOptions options) const {
  return {router_, std::move(options)};
}

absl::StatusOr<EventStream> Client::Subscribe(Subscription subscription,
                                              SubscribeOptions options) const {
  return SubscribeAll({std::move(subscription)}, std::move(options));
}

absl::StatusOr<EventStream> Client::SubscribeAll(std::vector<Subscription> subscriptions,
                                                 SubscribeOptions options) const {
  return EventStream::Open(router_, std::move(subscriptions), std::move(options), stop_);
}

absl::StatusOr<QueryResult> Client::Query(const std::string& pattern,
                                          const Parameters& parameters) const {
  std::vector<Row> rows;
  absl::StatusOr<QueryResult> result = Query(pattern, parameters, [&](const Row& row) {
    rows.push_back(row);
    return absl::OkStatus();
  });
  if (result.ok()) result->rows = std::move(rows);
  return result;
}

absl::StatusOr<QueryResult> Client::Query(
    const std::string& pattern, const Parameters& parameters,
    const std::function<absl::Status(const Row&)>& on_row) const {
  if (absl::Status status = internal::CheckPattern(pattern, parameters); !status.ok())
    return status;
  v1::QueryRequest request;
  request.set_pattern(pattern);
  internal::Encode(parameters, *request.mutable_parameters());

  QueryResult result;
  Row row;
  internal::Retry retry(router_->options(), router_->options().retry_timeout, stop_);
  absl::Status status = router_->Run({}, retry, [&](const Connection& connection) {
    const std::unique_ptr<internal::Call> call = connection.Start("Query", stop_);
    call->Write(request.SerializeAsString(), /*last=*/true);
    for (std::string bytes; call->Read(bytes);) {
      if (!row.columns) {
        retry.set_timeout(Duration(0));  // Another attempt would repeat rows.
        v1::QueryResponse first;
        if (!first.ParseFromString(bytes)) return internal::Garbled();
        result.sequence = first.sequence();
        result.columns = {first.columns().begin(), first.columns().end()};
        row.columns = std::make_shared<const std::vector<std::string>>(result.columns);
        for (const std::string& warning : first.warnings()) router_->Notice(warning);
      }
      internal::Fields fields(bytes);
      while (fields.Next()) {
        if (fields.number() != v1::QueryResponse::kRowsFieldNumber) continue;
        if (!internal::DecodeRow(fields.bytes(), v1::Row::kValuesFieldNumber, row.values) ||
            row.values.size() != result.columns.size()) {
          return internal::Garbled();
        }
        if (absl::Status taken = on_row(row); !taken.ok()) return taken;
      }
      if (!fields.ok()) return internal::Garbled();
    }
    return call->Finish();
  });
  if (!status.ok()) return status;
  return result;
}

absl::StatusOr<Explanation> Client::Explain(const std::string& pattern,
                                            const Parameters& parameters) const {
  if (absl::Status status = internal::CheckPattern(pattern, parameters); !status.ok())
    return status;
  v1::ExplainRequest request;
  request.set_pattern(pattern);
  internal::Encode(parameters, *request.mutable_parameters());
  return ToExplanation(Ask<v1::ExplainResponse>(*router_, {}, stop_, "Explain", request));
}

absl::StatusOr<Explanation> Client::ExplainSubscription(const std::string& name) const {
  if (absl::Status status = internal::CheckName(name); !status.ok()) return status;
  v1::ExplainRequest request;
  request.set_name(name);
  return ToExplanation(
      Ask<v1::ExplainResponse>(*router_, router_->ShardOf(name), stop_, "Explain", request));
}

absl::StatusOr<std::vector<SubscriptionInfo>> Client::ListSubscriptions() const {
  std::vector<SubscriptionInfo> infos;
  absl::Status status = router_->RunOnAll(
      stop_, [&] { infos.clear(); },
      [&](const Connection& connection) { return ListAt(connection, stop_, infos); });
  if (!status.ok()) return status;
  return MergeReplicas(std::move(infos));
}

absl::StatusOr<uint64_t> Client::Drop(const std::string& name) const {
  if (absl::Status status = internal::CheckName(name); !status.ok()) return status;
  v1::DropSubscriptionRequest request;
  request.set_name(name);
  const auto response = Ask<v1::DropSubscriptionResponse>(*router_, router_->ShardOf(name), stop_,
                                                          "DropSubscription", request);
  if (!response.ok()) return response.status();
  return response->dropped();
}

absl::StatusOr<ServerStatus> Client::GetStatus() const {
  v1::GetStatusResponse message;
  std::string address;
  absl::Status asked = router_->Run({}, stop_, [&](const Connection& connection) {
    address = connection.address();
    return internal::Unary(connection, "GetStatus", v1::GetStatusRequest(), message, stop_);
  });
  if (!asked.ok()) return asked;
  ServerStatus status{.address = address,
                      .version = message.version(),
                      .store_id = message.store_id(),
                      .persistent = message.persistent(),
                      .sequence = message.sequence(),
                      .vertices = message.vertices(),
                      .edges = message.edges(),
                      .subscriptions = message.subscriptions(),
                      .durable_subscriptions = message.durable_subscriptions(),
                      .shard = message.shard(),
                      .shard_count = message.shard_count(),
                      .trie_nodes = message.trie_nodes(),
                      .view_entries = message.view_entries(),
                      .streams = message.streams(),
                      .memory_bytes = message.memory_bytes(),
                      .disk_bytes = message.disk_bytes(),
                      .uptime = Duration(message.uptime_micros()),
                      .limits = {message.limits().begin(), message.limits().end()}};
  if (message.has_clock_micros()) status.clock = Time(Duration(message.clock_micros()));
  return status;
}

absl::StatusOr<BackupInfo> Client::Backup(const std::filesystem::path& directory) const {
  BackupInfo info;
  absl::Status status = router_->Run({}, stop_, [&](const Connection& connection) {
    internal::BackupWriter writer;
    absl::Status written = writer.Open(directory);
    if (!written.ok()) return written;
    const std::unique_ptr<internal::Call> call = connection.Start("Backup", stop_);
    call->Write("", /*last=*/true);
    info = {};
    v1::BackupResponse piece;
    for (std::string bytes; written.ok() && call->Read(bytes);) {
      if (!piece.ParseFromString(bytes)) return internal::Garbled();
      info.sequence = std::max(info.sequence, piece.sequence());
      info.bytes += piece.data().size();
      if (!piece.file().empty()) written = writer.Append(piece.file(), piece.data());
    }
    if (written.ok()) written = call->Finish();
    return written.ok() ? writer.Commit() : written;
  });
  if (!status.ok()) return status;
  return info;
}

}  // namespace graphsub::client
