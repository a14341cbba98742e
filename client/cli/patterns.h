#pragma once

#include <stop_token>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "client/cli/arguments.h"
#include "client/cpp/rules.h"
#include "client/cpp/subscription.h"
#include "client/files/pattern_file.h"

namespace graphsub::client::cli {

// The patterns that the arguments give, directly or in a file.
class Patterns {
 public:
  static absl::StatusOr<Patterns> Load(const Arguments& arguments);
  // For the commands that take only one. From a file of several, --name picks it.
  static absl::StatusOr<Patterns> LoadOne(const Arguments& arguments);

  const std::vector<Subscription>& subscriptions() const { return subscriptions_; }
  std::vector<Rule> rules() const;

  // Puts the file and line in front of an error that one of these patterns caused.
  absl::Status Locate(const absl::Status& error) const;
  absl::Status Locate(const absl::Status& error, size_t index) const;

  // Connects and subscribes as the arguments say.
  absl::StatusOr<EventStream> Subscribe(const Arguments& arguments,
                                        const std::stop_token& stop) const;

 private:
  std::string path_;  // Empty without a file.
  std::vector<FilePattern> places_;
  std::vector<Subscription> subscriptions_;
};

// How a subscribing command ends. Being stopped is the usual way, unless --until is unmet.
absl::Status EndOfSubscribing(const Arguments& arguments, const std::stop_token& stop,
                              const absl::Status& status);

}  // namespace graphsub::client::cli
