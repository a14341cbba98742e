#include "client/cli/input/report.h"

#include "absl/strings/str_cat.h"
#include "client/cli/output.h"
#include "client/cpp/data/json.h"

namespace graphsub::client::cli {

void AppendTransactionLine(std::span<const Update> updates, std::string& out) {
  if (updates.empty()) return;
  if (updates.size() == 1) {
    AppendJson(updates.front(), out);
  } else {
    AppendTransactionJson(updates, out);
  }
  out += '\n';
}

std::string DescribeTimes(uint64_t late_edges, uint64_t future_edges) {
  std::string text;
  if (late_edges > 0) {
    absl::StrAppend(&text, "\n", Count(late_edges, "late edge"), ", with a time behind the clock");
  }
  if (future_edges > 0) {
    absl::StrAppend(&text, "\n", Count(future_edges, "future edge"),
                    ", with a time more than a minute ahead of the server's");
  }
  return text;
}

}  // namespace graphsub::client::cli
