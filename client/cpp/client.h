#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <initializer_list>
#include <memory>
#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "client/cpp/data/event.h"
#include "client/cpp/data/json.h"
#include "client/cpp/data/update.h"
#include "client/cpp/error.h"
#include "client/cpp/options.h"
#include "client/cpp/producer.h"
#include "client/cpp/publisher.h"
#include "client/cpp/reports.h"
#include "client/cpp/rules.h"
#include "client/cpp/subscription.h"

namespace graphsub::client {

// A connection to a graphsub server or cluster. Thread-safe, and cheap to copy. Calls block, and
// try again by themselves after a lost connection. GetErrorDetails tells more about a failure.
//
//   absl::StatusOr<Client> client = Client::Connect({.servers = {"127.0.0.1:7420"}});
//   absl::StatusOr<EventStream> events = client->Subscribe({.pattern = "MATCH (a)-[:PAID]->(b)"});
//   client->Publish({Update::PutEdge("ann", "PAID", "bob")});
//   while (const Event* event = events->Next()) { ... }
class Client {
 public:
  // Fails unless some server answers. A request to `stop` makes this call and the client's later
  // ones return Cancelled. A running Publisher or EventStream has a Cancel of its own.
  static absl::StatusOr<Client> Connect(ClientOptions options = {}, std::stop_token stop = {});

  // Applies `updates` once, whole or not at all. Without `id`, the call makes one up.
  absl::StatusOr<Receipt> Publish(std::span<const Update> updates,
                                  const std::optional<BatchId>& id = std::nullopt) const;
  absl::StatusOr<Receipt> Publish(std::initializer_list<Update> updates,
                                  const std::optional<BatchId>& id = std::nullopt) const {
    return Publish(std::span(updates), id);
  }
  // The same, and subscribers see `updates` as one change.
  absl::StatusOr<Receipt> PublishTransaction(std::vector<Update> updates,
                                             const std::optional<BatchId>& id = std::nullopt) const;

  absl::StatusOr<ProducerMark> GetProducer(const std::string& producer_id) const;
  // Forgets a producer's mark and cursor; its updates stay. Stop the producer first.
  absl::Status DropProducer(const std::string& producer_id) const;

  // For a stream of updates, which it publishes much faster than one Publish after another.
  Publisher NewPublisher(PublisherOptions options = {}) const;

  // Each returns once the server has accepted the subscriptions.
  absl::StatusOr<EventStream> Subscribe(Subscription subscription,
                                        SubscribeOptions options = {}) const;
  absl::StatusOr<EventStream> SubscribeAll(std::vector<Subscription> subscriptions,
                                           SubscribeOptions options = {}) const;

  // For a reader that finishes events later than it takes them. Others use that of EventStream.
  absl::Status Acknowledge(const Acknowledgement& acknowledgement) const;

  // The current result, once.
  absl::StatusOr<QueryResult> Query(const std::string& pattern,
                                    const Parameters& parameters = {}) const;
  // The same in constant memory: rows go to `on_row`, whose error ends the query, and not into
  // the result.
  absl::StatusOr<QueryResult> Query(const std::string& pattern, const Parameters& parameters,
                                    const std::function<absl::Status(const Row&)>& on_row) const;

  absl::StatusOr<Explanation> Explain(const std::string& pattern,
                                      const Parameters& parameters = {}) const;
  absl::StatusOr<Explanation> ExplainSubscription(const std::string& name) const;

  // Those on all the servers given, with each durable one once.
  absl::StatusOr<std::vector<SubscriptionInfo>> ListSubscriptions() const;
  // Removes the subscriptions of this name, on every replica. Returns how many there were.
  absl::StatusOr<uint64_t> DropSubscription(const std::string& name) const;

  // Gives the subscription `rule.name` another pattern and parameters. It keeps its reader and its
  // unread events, and gets the difference between the two results. With `create`, a name that no
  // durable subscription has gets a new one.
  absl::StatusOr<Replacement> ReplaceSubscription(const Rule& rule, bool create = false) const;
  // Creates and replaces durable subscriptions until they are as `rules` say. All rules are checked
  // before the first change. A later failure leaves the changes before it, of which `on_change` has
  // heard; applying again finishes the job. An error's index is that of its rule.
  absl::StatusOr<std::vector<RuleChange>> Apply(
      std::span<const Rule> rules, const ApplyOptions& options = {},
      const std::function<void(const RuleChange&)>& on_change = nullptr) const;

  // Hands over the graph as updates that rebuild it on an empty server, in constant memory, and
  // returns the sequence that they are of. An error from `on_update` ends it.
  absl::StatusOr<uint64_t> Export(
      const std::function<absl::Status(const Update&)>& on_update) const;
  // The labels, types and property names in use, at most `most` of each.
  absl::StatusOr<GraphNames> GetNames(uint32_t most = 1000) const;

  absl::StatusOr<ServerStatus> GetStatus() const;

  // Copies the server's data to `directory`, which must be absent or empty. It gets the whole
  // copy, synced to disk, or nothing.
  absl::StatusOr<BackupInfo> Backup(const std::filesystem::path& directory) const;

 private:
  Client(std::shared_ptr<internal::ServerPool> pool, std::stop_token stop);
  void Warn(const std::string& subscription, const std::vector<std::string>& warnings) const;

  std::shared_ptr<internal::ServerPool> pool_;
  std::stop_token stop_;
};

}  // namespace graphsub::client
