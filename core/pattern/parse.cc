#include "core/pattern/parse.h"

#include "absl/strings/str_cat.h"
#include "core/pattern/checker.h"
#include "core/pattern/limits.h"
#include "core/pattern/parser.h"
#include "core/pattern/rules.h"
#include "core/value/format.h"

namespace graphsub {

absl::StatusOr<syntax::Query> Parse(std::string_view text) {
  if (text.size() > syntax::kMaxPatternBytes) {
    return absl::InvalidArgumentError(absl::StrCat("a pattern of ", text.size(),
                                                   " bytes exceeds the pattern size limit of ",
                                                   syntax::kMaxPatternBytes));
  }
  syntax::Errors errors(text);
  syntax::Query query = syntax::Parser(text, errors).ParseQuery();
  if (!errors.any()) syntax::Check(query, errors);
  if (errors.any()) return errors.status();
  return query;
}

absl::Status CheckParameters(const syntax::Query& query,
                             const std::map<std::string, Value, std::less<>>& parameters) {
  for (const std::string& name : query.parameters) {
    if (!parameters.contains(name)) {
      return absl::InvalidArgumentError("the parameter $" + FormatName(name) + " has no value");
    }
  }
  for (const auto& [name, function, beside_time] : query.parameter_uses) {
    const Value& value = parameters.find(name)->second;
    const std::string shown = "$" + FormatName(name);
    const absl::Status status = beside_time ? syntax::CheckBesideTime(function, value, shown)
                                            : CheckLastArgument(function, value);
    if (!status.ok()) {
      return absl::InvalidArgumentError(
          absl::StrCat("the parameter ", shown, ": ", status.message()));
    }
  }
  return absl::OkStatus();
}

}  // namespace graphsub
