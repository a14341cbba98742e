#include <array>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/base/text.h"
#include "client/cli/commands.h"
#include "client/cli/interrupts.h"
#include "client/cli/output.h"
#include "client/cli/patterns.h"
#include "client/cli/table.h"
#include "client/connectors/sink.h"
#include "client/cpp/data/json.h"

namespace graphsub::client::cli {
namespace {

class JsonPrinter final : public Sink {
 public:
  absl::Status Send(const Event& event) override {
    AppendJson(event, output_.buffer());
    output_.buffer() += '\n';
    return output_.FlushIfFull();
  }
  absl::Status Flush() override { return output_.Flush(); }

 private:
  Output output_;
};

// One subscription's rows go under their column names. Those of several have none in common, so
// each value carries its name.
class TablePrinter final : public Sink {
 public:
  explicit TablePrinter(bool several) : several_(several) {}

  absl::Status Send(const Event& event) override {
    if (!std::exchange(headed_, true)) AddHeading(event);
    constexpr std::array<const char*, 5> kKinds = {"+ added", "- removed", "  synced", "  progress",
                                                   "! error"};
    std::vector<std::string> cells = {std::to_string(event.sequence),
                                      kKinds[static_cast<size_t>(event.kind)]};
    if (several_) cells.push_back(Printable(event.subscription));
    std::string named;
    for (size_t i = 0; i < event.row.values.size(); ++i) {
      const std::string value = Display(event.row.values[i]);
      if (several_) {
        absl::StrAppend(&named, i == 0 ? "" : "  ", Printable((*event.row.columns)[i]), "=", value);
      } else {
        cells.push_back(value);
      }
    }
    if (event.kind == Event::Kind::kError) named = Printable(std::string(event.error.message()));
    cells.push_back(std::move(named));
    table_.Add(std::move(cells));
    return table_.full() ? Flush() : absl::OkStatus();
  }

  absl::Status Flush() override {
    table_.WriteTo(output_.buffer());
    return output_.Flush();
  }

 private:
  void AddHeading(const Event& first) {
    std::vector<std::string> cells = {"SEQUENCE", "EVENT    "};
    if (several_) {
      cells.insert(cells.end(), {"SUBSCRIPTION", "ROW"});
    } else if (first.row.columns) {
      for (const std::string& column : *first.row.columns) {
        // Later values cannot be seen yet, so leave them some room.
        cells.push_back(Printable(column));
        if (&column != &first.row.columns->back() && cells.back().size() < 12) {
          cells.back().resize(12, ' ');
        }
      }
    }
    table_.Add(std::move(cells));
  }

  const bool several_;
  bool headed_ = false;
  Table table_;
  Output output_;
};

}  // namespace

absl::Status RunSubscribe(const Arguments& arguments, const std::stop_token& stop) {
  const absl::StatusOr<Patterns> patterns = Patterns::Load(arguments);
  if (!patterns.ok()) return patterns.status();
  absl::StatusOr<EventStream> stream = patterns->Subscribe(arguments, stop);
  if (!stream.ok()) return stream.status();
  if (arguments.durable && !arguments.quiet && arguments.subscribe.store_id != stream->store_id()) {
    Say("to resume from a sequence, give --after SEQUENCE --store-id " + stream->store_id());
  }
  JsonPrinter json;
  TablePrinter table(patterns->subscriptions().size() > 1);
  Sink& sink = WantsTable(arguments) ? static_cast<Sink&>(table) : json;
  const absl::Status status =
      Forward(*stream, sink, arguments.durable && !arguments.no_acknowledge, stop);
  if (stream->status().ok() && OutputIsClosed()) return OutputClosed();
  return EndOfSubscribing(arguments, stop, patterns->Locate(status));
}

}  // namespace graphsub::client::cli
