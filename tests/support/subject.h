#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/value/update.h"
#include "tests/support/reference.h"

namespace graphsub::test {

// The engine or the reference matcher, with one subscription, for tests that both must pass.
// Events come as sorted lines: `- ` or `+ `, then the row in JSON.
class Subject {
 public:
  using Lines = std::vector<std::string>;

  virtual ~Subject() = default;

  // Replaces the subscription, and gives its snapshot.
  virtual absl::StatusOr<Lines> Subscribe(const std::string& pattern,
                                          const Reference::Parameters& parameters) = 0;
  virtual absl::StatusOr<Lines> Apply(const UpdateBatch& transaction) = 0;
};

using SubjectMaker = std::unique_ptr<Subject> (*)(std::optional<Micros> retain);

std::unique_ptr<Subject> MakeReferenceSubject(std::optional<Micros> retain);
std::unique_ptr<Subject> MakeEngineSubject(std::optional<Micros> retain);

// Removals first, then by text.
void SortLines(Subject::Lines& lines);

}  // namespace graphsub::test
