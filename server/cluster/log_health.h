#pragma once

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "server/base/options.h"

namespace graphsub::server {

// Judges from what a server's Kafka handles report whether it can use its log. Not thread-safe.
class LogHealth {
 public:
  explicit LogHealth(Duration timeout) : timeout_(timeout) {}

  // What became of a question for the topic's end, and whether all connections were down meanwhile.
  void NoteAnswer(const absl::Status& answer, bool all_down) {
    all_down_ = !answer.ok() && (all_down_ || all_down);
    unreachable_ = std::string(answer.message());
    if (answer.ok()) last_answer_ = SteadyClock::now();
  }
  // A read gave nothing although the topic has more.
  void NoteStarved() {
    if (!starved_since_) starved_since_ = SteadyClock::now();
  }
  void NoteRead() { starved_since_.reset(); }
  void NoteUnwritable(std::string why) {
    unwritable_ = std::move(why);
    unwritable_until_ = SteadyClock::now() + kWritePause;
  }

  // Empty if there is none.
  std::string Trouble() const {
    const SteadyClock::time_point now = SteadyClock::now();
    if (all_down_) return "the server cannot reach Kafka: all brokers are down";
    if (now - last_answer_ > timeout_) {
      return "the server cannot reach Kafka: " +
             (unreachable_.empty() ? "no answer" : unreachable_);
    }
    if (starved_since_ && now - *starved_since_ > timeout_)
      return "the server cannot read from Kafka";
    if (now < unwritable_until_) return "the server cannot write to Kafka: " + unwritable_;
    return "";
  }

 private:
  // Only another write could show that writing works again, so it is tried after this long.
  static constexpr Duration kWritePause = std::chrono::seconds(2);

  const Duration timeout_;
  std::string unreachable_;  // Why, since the last answer.
  bool all_down_ = false;
  SteadyClock::time_point last_answer_ = SteadyClock::now();
  std::optional<SteadyClock::time_point> starved_since_;
  std::string unwritable_;
  SteadyClock::time_point unwritable_until_;
};

}  // namespace graphsub::server
