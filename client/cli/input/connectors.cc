#include <algorithm>
#include <cstdlib>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "client/base/config.h"
#include "client/cli/commands.h"
#include "client/cli/input/flags.h"
#include "client/cli/input/report.h"
#include "client/cli/output.h"
#include "client/cli/patterns.h"
#include "client/connectors/kafka_sink.h"
#include "client/files/reader.h"

namespace graphsub::client::cli {
namespace {

// A connector is a service: it waits out an outage, and its subscriptions outlive it.
Arguments AsService(Arguments arguments) {
  arguments.retry_timeout = arguments.retry_timeout.value_or(kForever);
  arguments.durable = true;
  return arguments;
}

absl::StatusOr<KafkaSettings> ReadKafkaSettings(const Arguments& arguments) {
  KafkaSettings settings;
  if (!arguments.kafka_config.empty()) {
    const absl::StatusOr<std::string> text = ReadTextFile(arguments.kafka_config);
    if (!text.ok()) return text.status();
    const absl::StatusOr<std::vector<ConfigLine>> lines = ReadConfig(*text, arguments.kafka_config);
    if (!lines.ok()) return lines.status();
    for (const ConfigLine& line : *lines) settings[line.name] = line.value;
  }
  for (const std::string& given : arguments.kafka_settings) {
    const absl::StatusOr<std::vector<ConfigLine>> lines = ReadConfig(given, "-X");
    if (!lines.ok() || lines->size() != 1) {
      return absl::InvalidArgumentError("-X: a Kafka setting must be NAME=VALUE");
    }
    settings[lines->front().name] = lines->front().value;
  }
  if (!arguments.brokers.empty()) settings["bootstrap.servers"] = arguments.brokers;
  if (!settings.contains("bootstrap.servers") && !settings.contains("metadata.broker.list")) {
    return absl::InvalidArgumentError("give Kafka's address with --brokers");
  }
  return settings;
}

absl::StatusOr<std::string> ReadSecret(const Arguments& arguments) {
  if (arguments.secret_file.empty()) {
    const char* secret = std::getenv("GRAPHSUB_WEBHOOK_SECRET");
    return secret == nullptr ? "" : secret;
  }
  absl::StatusOr<std::string> secret = ReadTextFile(arguments.secret_file);
  if (!secret.ok()) return secret;
  absl::StripAsciiWhitespace(&*secret);
  if (secret->empty()) return absl::InvalidArgumentError(arguments.secret_file + " is empty");
  return secret;
}

using SinkFactory = std::function<absl::StatusOr<std::unique_ptr<Sink>>(std::string store_id)>;

absl::Status RunSink(const Arguments& given, const std::stop_token& stop,
                     const SinkFactory& new_sink) {
  const Arguments arguments = AsService(given);
  const absl::StatusOr<Patterns> patterns = Patterns::Load(arguments);
  if (!patterns.ok()) return patterns.status();
  absl::StatusOr<EventStream> stream = patterns->Subscribe(arguments, stop);
  if (!stream.ok()) return stream.status();
  const absl::StatusOr<std::unique_ptr<Sink>> sink = new_sink(stream->store_id());
  if (!sink.ok()) return sink.status();
  if (!arguments.quiet) {
    Say("forwarding the events of " + Count(patterns->subscriptions().size(), "subscription"));
  }
  return EndOfSubscribing(arguments, stop, Forward(*stream, **sink, /*acknowledge=*/true, stop));
}

absl::Status RunSource(const Arguments& arguments, const std::stop_token& stop, bool exit_at_end,
                       std::string_view rejected,
                       const std::function<absl::Status(const Client&, SourceTally&)>& run) {
  const absl::StatusOr<Client> client = Connect(AsService(arguments), stop);
  if (!client.ok()) return client.status();
  SourceTally tally;
  absl::Status status = run(*client, tally);
  if (!arguments.quiet) {
    Say("published " + Count(tally.published, "update") + ", left out " +
        Count(tally.rejected, rejected) + DescribeTimes(tally.late_edges, tally.future_edges));
  }
  if (!stop.stop_requested() || !(status.ok() || absl::IsCancelled(status))) return status;
  return exit_at_end ? absl::CancelledError("interrupted") : absl::OkStatus();
}

absl::Status PreviewTopics(const Arguments& arguments, const KafkaSourceOptions& options,
                           const std::stop_token& stop) {
  Output output;
  const auto show = [&](std::span<const Update> updates) {
    AppendTransactionLine(updates, output.buffer());
    return output.Flush();
  };
  absl::Status status = PreviewKafkaSource(options, arguments.dry_run_rows, show, Complain, stop);
  if (status.ok() && !arguments.quiet) Say("dry run: nothing was published");
  return status;
}

}  // namespace

absl::Status RunFromKafka(const Arguments& arguments, const std::stop_token& stop) {
  KafkaSourceOptions options = arguments.source;
  absl::StatusOr<KafkaSettings> settings = ReadKafkaSettings(arguments);
  if (!settings.ok()) return settings.status();
  options.settings = *std::move(settings);
  if (options.name.empty() && options.topics.size() > 1) {
    return absl::InvalidArgumentError("a source of several topics needs --name");
  }
  if (options.name.empty()) options.name = options.topics.front();
  if (std::ranges::count(options.topics, options.dead_letter_topic) > 0) {
    return absl::InvalidArgumentError("the dead-letter topic must not be one that is read");
  }
  options.read = arguments.read;
  if (arguments.dry_run) return PreviewTopics(arguments, options, stop);
  return RunSource(arguments, stop, options.exit_at_end, "bad record",
                   [&](const Client& client, SourceTally& tally) {
                     return RunKafkaSource(client, options, Complain, stop, tally);
                   });
}

absl::Status RunFromPostgres(const Arguments& arguments, const std::stop_token& stop) {
  PostgresSourceOptions options = arguments.postgres;
  options.wait = arguments.client.wait_for_server;
  if (arguments.retire) return RetirePostgresSource(options, Complain, stop);
  const Notice notice = [&](const std::string& text) {
    if (!arguments.quiet || !text.starts_with("copying")) Complain(text);
  };
  return RunSource(arguments, stop, options.exit_at_end, "refused update",
                   [&](const Client& client, SourceTally& tally) {
                     return RunPostgresSource(client, options, notice, stop, tally);
                   });
}

absl::Status RunToKafka(const Arguments& arguments, const std::stop_token& stop) {
  const absl::StatusOr<KafkaSettings> settings = ReadKafkaSettings(arguments);
  if (!settings.ok()) return settings.status();
  auto producer = KafkaProducer::Open(*settings, arguments.topic, Complain, stop);
  if (!producer.ok()) return producer.status();
  return RunSink(arguments, stop, [&](std::string store_id) {
    return std::make_unique<KafkaSink>(*std::move(producer), std::move(store_id), Complain);
  });
}

absl::Status RunToWebhook(const Arguments& arguments, const std::stop_token& stop) {
  WebhookOptions options = arguments.webhook;
  absl::StatusOr<std::string> secret = ReadSecret(arguments);
  if (!secret.ok()) return secret.status();
  options.secret = *std::move(secret);
  if (absl::Status status = CheckWebhookOptions(options); !status.ok()) return status;
  return RunSink(arguments, stop, [&](std::string store_id) {
    return NewWebhookSink(options, std::move(store_id), Complain, stop);
  });
}

}  // namespace graphsub::client::cli
