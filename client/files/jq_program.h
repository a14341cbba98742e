#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "client/cpp/data/value.h"

struct jq_state;

namespace graphsub::client::files {

// A compiled jq program. Not thread-safe.
//
// jq computes with doubles, which would round an integer beyond 2^53. Such an integer therefore
// enters as the text of its digits, and becomes an integer again if it comes out unchanged.
// Arithmetic on it fails, which is better than a wrong id.
class JqProgram {
 public:
  static absl::StatusOr<JqProgram> Compile(const std::string& text);

  // All that the program gives for `input`.
  absl::StatusOr<List> Run(const Value& input);

 private:
  struct Teardown {
    void operator()(jq_state* state) const;
  };

  std::unique_ptr<jq_state, Teardown> state_;
};

}  // namespace graphsub::client::files
