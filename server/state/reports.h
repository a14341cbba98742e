#pragma once

// Answers to the calls that only look. For the engine's thread.

#include "absl/status/statusor.h"
#include "graphsub/v1/graphsub.pb.h"
#include "server/access/caller.h"
#include "server/state/machine.h"

namespace graphsub::server {

// As in v1::SubscriptionInfo, with the engine at `sequence`.
uint64_t Lag(const Subscription& subscription, uint64_t sequence);

absl::StatusOr<v1::ListSubscriptionsResponse> ListPage(Machine& machine, const Caller& caller,
                                                       const v1::ListSubscriptionsRequest& request);

absl::StatusOr<v1::ExplainResponse> ExplainPattern(Machine& machine, const Definition& definition);
absl::StatusOr<v1::ExplainResponse> ExplainNamed(Machine& machine, const Caller& caller,
                                                 const std::string& name);

v1::GetNamesResponse NamesInUse(const Engine& engine, const v1::GetNamesRequest& request);

// The fields about the graph and the subscriptions.
v1::GetStatusResponse Describe(Machine& machine);

}  // namespace graphsub::server
