#include "client/cli/arguments.h"

#include <CLI/CLI.hpp>
#include <map>

#include "client/cli/commands.h"
#include "client/cli/flags.h"
#include "client/cli/input/flags.h"
#include "client/cli/output.h"
#include "client/cli/settings.h"
#include "graphsub/version.h"

namespace graphsub::client::cli {
namespace {

CLI::Option* AddPatternFileFlags(Flags& flags, Arguments& to) {
  CLI::Option* file = flags.Text("-f,--file", "FILE", to.pattern_file,
                                 "Patterns ended by ';', each below a '// name: NAME' line");
  flags.List("-p,--param", "NAME=VALUE", to.parameters,
             "The value of $NAME: JSON where it parses, else text");
  return file;
}

void AddEncodingFlag(Flags& flags, Arguments& to) {
  flags.Text("--encoding", "NAME", to.read.encoding, "Of the file, if it is not detected");
}

void AddPatternFlags(Flags& flags, Arguments& to, const std::string& name_help) {
  flags.Text("PATTERN", "", to.pattern, "A pattern, in Cypher");
  AddPatternFileFlags(flags, to);
  flags.Text("--name", "NAME", to.name, name_help);
  AddEncodingFlag(flags, to);
}

template <typename Target>
void AddDurationFlag(Flags& flags, const std::string& name, Target& target,
                     const std::string& help) {
  flags.Custom(name, "DURATION", help, [&target](const std::string& text) {
    const Duration duration = ParseDuration(text).value_or(Duration(-1));
    target = duration;
    return duration >= Duration(0);
  });
}

void AddTryFlags(Flags& flags, Arguments& to) {
  flags.List("FILE", "", to.files, "Updates, read as `publish` reads them; - is standard input")
      ->required()
      ->expected(1, -1)
      ->allow_extra_args();
  AddPatternFileFlags(flags, to);
  flags.Text("--pattern", "PATTERN", to.pattern, "One pattern, in place of --file");
  flags.Text("--name", "NAME", to.name, "Picks one pattern from a file of several");
  flags.Switch("--summary", to.summary, "Print each rule's counts and cost, and no events");
  flags.Switch("--skip-invalid", to.skip_invalid, "Report a bad row and go on");
  flags.Group("As the server's");
  BacktestOptions& backtest = to.backtest;
  flags.Whole<uint64_t>("--work-limit", "STEPS", backtest.work_limit,
                        "Of one rule for one update; 0 for no bound");
  AddDurationFlag(flags, "--retain", backtest.retain, "Delete edges this far behind the clock");
  AddDurationFlag(flags, "--max-future", backtest.max_future,
                  "How far a time may be ahead of this machine's clock (default 1d)");
  flags.Custom("--clock-follows", "events|ticks", "What moves the clock (default events)",
               [&backtest](const std::string& text) {
                 backtest.clock_follows_ticks = text == "ticks";
                 return text == "ticks" || text == "events";
               });
  AddFileFlags(flags, to.read);
}

void AddRuleCommands(CLI::App& app, Arguments& to) {
  Flags flags = AddCommand(app, to, "try", RunTry, "Backtest patterns on files, with no server",
                           "  graphsub try --file alerts.cypher payments.csv\n"
                           "  graphsub try --file alerts.cypher --summary january.csv.gz");
  AddTryFlags(flags, to);

  flags = AddCommand(app, to, "apply", RunApply,
                     "Create and replace durable subscriptions to match a file",
                     "  graphsub apply --file alerts.cypher --prune --dry-run");
  AddPatternFileFlags(flags, to)->required();
  AddEncodingFlag(flags, to);
  flags.Switch("--prune", to.apply.prune, "Drop the durable subscriptions that the file lacks");
  flags.Switch("--dry-run", to.apply.dry_run, "Check the file and print what would change");

  flags = AddCommand(app, to, "replace", RunReplace,
                     "Change a subscription's pattern, and keep its reader and events",
                     "  graphsub replace large 'MATCH (a)-[p:PAID]->(b) WHERE p.amount > 900'\n"
                     "  graphsub replace large --file alerts.cypher");
  flags.Text("NAME", "", to.name, "The subscription; picks its pattern from a file of several")
      ->required();
  flags.Text("PATTERN", "", to.pattern, "The new pattern, in Cypher");
  AddPatternFileFlags(flags, to);
  AddEncodingFlag(flags, to);
}

void AddSubscriptionFlags(Flags& flags, Arguments& to) {
  AddPatternFlags(flags, to, "The subscription's name; picks one pattern from a file of several");
  flags.Switch("--no-snapshot", to.no_snapshot, "Leave out the current result");
  flags.Whole<uint64_t>("--after", "SEQUENCE", to.after, "Resume a durable subscription there");
  flags.Text("--store-id", "ID", to.subscribe.store_id,
             "The store that --after came from, as `status` shows it");
  flags.Whole<uint64_t>("--until", "SEQUENCE", to.subscribe.until,
                        "Exit once everything up to there is delivered");
}

void AddSubscribeFlags(Flags& flags, Arguments& to) {
  AddSubscriptionFlags(flags, to);
  flags.Switch("--durable", to.durable, "Create or attach to one that outlives this command");
  flags.Switch("--no-ack", to.no_acknowledge, "Do not acknowledge the events that are printed");
  flags.Switch("--progress", to.progress, "Also print up to which sequence all has been seen");
}

void AddWebhookFlags(Flags& flags, Arguments& to) {
  WebhookOptions& webhook = to.webhook;
  flags.Text("--url", "URL", webhook.url, "Where to POST each event")->required();
  flags.Text("--secret-file", "FILE", to.secret_file,
             "The key to sign with (or set GRAPHSUB_WEBHOOK_SECRET)");
  flags.List("-H,--header", "'NAME: VALUE'", webhook.headers, "A header for each request");
  flags.Text("--webhook-ca", "FILE", webhook.ca_file, "Who may vouch for an https URL");
  flags.Custom("--timeout", "DURATION", "For one attempt (default 10s)",
               [&webhook](const std::string& text) {
                 webhook.timeout = ParseTimeout(text).value_or(Duration(0));
                 return webhook.timeout > Duration(0);
               });
  flags.Whole<uint32_t>("--attempts", "N", webhook.attempts, "For one event (default 0: no bound)");
  AddSubscriptionFlags(flags, to);
}

void AddCommands(CLI::App& app, Arguments& to) {
  AddInputCommands(app, to);

  Flags flags = AddCommand(
      app, to, "subscribe", RunSubscribe, "Print a pattern's result, then each change to it",
      "  graphsub subscribe 'MATCH (a)-[p:PAID]->(b) WHERE p.amount > $n' --param n=500\n"
      "  graphsub subscribe --file alerts.cypher --durable --format jsonl");
  AddSubscribeFlags(flags, to);

  flags = AddCommand(app, to, "query", RunQuery, "Print a pattern's current result, once",
                     "  graphsub query \"MATCH ({id: 'ann'})-[:PAID]->(b) RETURN b.id\"");
  AddPatternFlags(flags, to, "Picks one pattern from a file of several");

  flags =
      AddCommand(app, to, "explain", RunExplain, "Show a pattern's plan, trie nodes and view sizes",
                 "  graphsub explain 'MATCH (a)-[:PAID]->(b)-[:PAID]->(a)'\n"
                 "  graphsub explain --name spam");
  AddPatternFlags(flags, to, "A running subscription, or one pattern of the file");

  AddRuleCommands(app, to);

  flags = AddCommand(app, to, "list", RunList, "List subscriptions with their events, lag and work",
                     "  graphsub list --sort work");
  flags.Text("--sort", "", to.sort, "By name, or the greatest first (default: the oldest first)")
      ->check(CLI::IsMember({"name", "events", "lag", "work"}));

  flags = AddCommand(app, to, "drop", RunDrop, "Remove a subscription and its retained events",
                     "  graphsub drop spam");
  flags.Text("NAME", "", to.name, "The subscription")->required();

  flags = AddCommand(app, to, "producer", RunProducer, "Show how far a named producer has got",
                     "  graphsub producer kafka-source:edges");
  flags.Text("ID", "", to.name, "The producer")->required();

  flags = AddCommand(app, to, "drop-producer", RunDropProducer,
                     "Forget a stopped producer's mark and cursor",
                     "  graphsub drop-producer kafka-source:edges");
  flags.Text("ID", "", to.name, "The producer")->required();

  flags = AddCommand(app, to, "status", RunStatus, "Describe the server and its graph",
                     "  graphsub status --limits\n  graphsub status --format jsonl");
  flags.Switch("--limits", to.limits, "Add the server's limits to the table");

  AddCommand(app, to, "export", RunExport, "Print the graph as JSON Lines that `publish` reads",
             "  graphsub export | gzip > graph.jsonl.gz");

  flags = AddCommand(app, to, "backup", RunBackup, "Copy a running server's data directory",
                     "  graphsub backup /backups/monday");
  flags.Text("DIRECTORY", "", to.directory, "A new or empty one, on this machine")->required();

  flags = AddCommand(
      app, to, "kafka-sink", RunToKafka, "Send durable subscriptions' events to a Kafka topic",
      "  graphsub kafka-sink --brokers localhost:9092 --topic alerts --file alerts.cypher");
  flags.Text("--topic", "TOPIC", to.topic, "The topic to write")->required();
  AddKafkaFlags(flags, to);
  AddSubscriptionFlags(flags, to);

  flags =
      AddCommand(app, to, "webhook", RunToWebhook, "POST durable subscriptions' events to a URL",
                 "  graphsub webhook --url https://example.com/alerts --file alerts.cypher");
  AddWebhookFlags(flags, to);
}

void AddSettings(CLI::App& app, std::map<std::string, std::string>& given) {
  for (const Setting& setting : AllSettings()) {
    const std::string flag = std::string("--") + setting.name;
    if (setting.value == nullptr) {
      app.add_flag_function(
          flag, [&given, &setting](int64_t count) { given[setting.name] = count > 0 ? "1" : "0"; },
          setting.help);
    } else {
      Flags(&app)
          .Custom(flag, setting.value, setting.help,
                  [&given, &setting](const std::string& text) {
                    given[setting.name] = text;
                    return true;
                  })
          ->take_last();
    }
  }
}

}  // namespace

std::variant<Arguments, int> ParseArguments(int argc, char** argv) {
  constexpr int kWrongUsage = 2;
  Arguments arguments;
  std::map<std::string, std::string> settings;
  CLI::App app("Publishes to a graphsub server, and subscribes to patterns in its graph.",
               "graphsub");
  app.get_formatter()->column_width(32);
  app.get_formatter()->label("SUBCOMMAND", "COMMAND");
  app.set_version_flag("--version", "graphsub " + std::string(kVersion));
  app.require_subcommand(0, 1);
  app.fallthrough();
  AddSettings(app, settings);
  AddCommands(app, arguments);
  app.footer(
      "The options may also follow the command, or come from the environment: GRAPHSUB_SERVER,\n"
      "GRAPHSUB_TLS_CA and so on. `graphsub COMMAND --help` has each command's own, and examples.\n"
      "Exit status: 0 done, 1 failed, 2 wrong usage or invalid input.");
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() == 0) return app.exit(error);
    const std::vector<CLI::App*> chosen = app.get_subcommands();
    Complain(std::string(error.what()) + "\nSee `graphsub " +
             (chosen.empty() ? "" : chosen.front()->get_name() + " ") + "--help`.");
    return kWrongUsage;
  }
  if (arguments.command == nullptr) {
    Say(app.help());
    return kWrongUsage;
  }
  if (const absl::Status status = ApplySettings(settings, arguments); !status.ok()) {
    Complain(std::string(status.message()));
    return kWrongUsage;
  }
  return arguments;
}

}  // namespace graphsub::client::cli
