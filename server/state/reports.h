#pragma once

// Answers to the calls that only look. For the engine's thread.

#include "absl/status/statusor.h"
#include "core/engine.h"
#include "graphsub/v1/graphsub.pb.h"
#include "server/access/caller.h"
#include "server/state/definition.h"
#include "server/state/registry.h"

namespace graphsub::server {

// As in v1::SubscriptionInfo, with the engine at `sequence`.
uint64_t Lag(const Subscription& subscription, uint64_t sequence);

absl::StatusOr<v1::ListSubscriptionsResponse> ListPage(const Engine& engine,
                                                       const Registry& registry,
                                                       const Caller& caller,
                                                       const v1::ListSubscriptionsRequest& request);

absl::StatusOr<v1::ExplainResponse> ExplainPattern(Engine& engine, const Definition& definition);
absl::StatusOr<v1::ExplainResponse> ExplainNamed(Engine& engine, const Registry& registry,
                                                 const Caller& caller, const std::string& name);

// The fields about the graph and the subscriptions.
v1::GetStatusResponse Describe(const Engine& engine, const Registry& registry);

}  // namespace graphsub::server
