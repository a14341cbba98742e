#include <memory>

#include "client/cli/commands.h"
#include "client/cli/event_printer.h"
#include "client/cli/interrupts.h"
#include "client/cli/output.h"
#include "client/cli/patterns.h"
#include "client/connectors/sink.h"

namespace graphsub::client::cli {

absl::Status RunSubscribe(const Arguments& arguments, const std::stop_token& stop) {
  const absl::StatusOr<Patterns> patterns = Patterns::Load(arguments);
  if (!patterns.ok()) return patterns.status();
  absl::StatusOr<EventStream> stream = patterns->Subscribe(arguments, stop);
  if (!stream.ok()) return stream.status();
  if (arguments.durable && !arguments.quiet && arguments.subscribe.store_id != stream->store_id()) {
    Say("to resume from a sequence, give --after SEQUENCE --store-id " + stream->store_id());
  }
  const std::unique_ptr<Sink> printer =
      NewEventPrinter(WantsTable(arguments), patterns->subscriptions().size() > 1);
  const absl::Status status =
      Forward(*stream, *printer, arguments.durable && !arguments.no_acknowledge, stop);
  if (stream->status().ok() && OutputIsClosed()) return OutputClosed();
  return EndOfSubscribing(arguments, stop, patterns->Locate(status));
}

}  // namespace graphsub::client::cli
