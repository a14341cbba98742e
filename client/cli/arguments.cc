#include "client/cli/arguments.h"

#include <CLI/CLI.hpp>
#include <charconv>
#include <map>

#include "client/cli/commands.h"
#include "client/cli/output.h"
#include "client/cli/settings.h"
#include "graphsub/version.h"

namespace graphsub::client::cli {
namespace {

// Declares the flags of one command, in the groups that its help shows.
class Flags {
 public:
  explicit Flags(CLI::App* app) : app_(app) {}

  void Group(const std::string& title) { app_->option_defaults()->group(title); }

  CLI::Option* Switch(const std::string& name, bool& target, const std::string& help) {
    return app_->add_flag(name, target, help);
  }
  void Toggle(const std::string& names, std::optional<bool>& target, const std::string& help) {
    app_->add_flag_function(names, [&target](int64_t count) { target = count > 0; }, help);
  }
  // `read` says whether the value is valid.
  CLI::Option* Custom(const std::string& name, const std::string& value, const std::string& help,
                      const std::function<bool(const std::string&)>& read) {
    const auto callback = [read](const CLI::results_t& given) { return read(given.back()); };
    return app_->add_option(name, callback, help)->type_name(value);
  }
  template <typename Target>
  CLI::Option* Text(const std::string& name, const std::string& value, Target& target,
                    const std::string& help) {
    return Custom(name, value, help, [&target](const std::string& text) {
      target = text;
      return true;
    });
  }
  // CLI11's own conversion would take -1, and read 010 as eight.
  template <typename Number, typename Target>
  CLI::Option* Whole(const std::string& name, const std::string& value, Target& target,
                     const std::string& help) {
    return Custom(name, value, help, [&target](const std::string& text) {
      Number number = 0;
      const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
      target = number;
      return error == std::errc() && end == text.data() + text.size();
    });
  }
  // May be repeated.
  CLI::Option* List(const std::string& name, const std::string& value,
                    std::vector<std::string>& target, const std::string& help) {
    const auto callback = [&target](const CLI::results_t& given) {
      target = given;
      return true;
    };
    return app_->add_option(name, callback, help)->type_name(value)->take_all();
  }

 private:
  CLI::App* app_;
};

void AddPatternFlags(Flags& flags, Arguments& to, const std::string& name_help) {
  flags.Text("PATTERN", "", to.pattern, "A pattern, in Cypher");
  flags.Text("-f,--file", "FILE", to.pattern_file,
             "Patterns ended by ';', each below a '// name: NAME' line");
  flags.Text("--name", "NAME", to.name, name_help);
  flags.List("-p,--param", "NAME=VALUE", to.parameters,
             "The value of $NAME: JSON where it parses, else text");
  flags.Text("--encoding", "NAME", to.read.encoding, "Of the file, if it is not detected");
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

void AddFileFlags(Flags& flags, ReadOptions& to) {
  flags.Group("Reading (detected unless given)");
  flags.Custom("--input-format", "table|json", "The kind of file", [&to](const std::string& text) {
    to.format = text == "json" ? ReadOptions::Format::kJson : ReadOptions::Format::kTable;
    return text == "json" || text == "table";
  });
  flags.Text("--encoding", "NAME", to.encoding, "Such as UTF-16LE or ISO-8859-2");
  flags.Whole<size_t>("--skip-lines", "N", to.skip_lines, "Lines to leave out at the top");
  flags.Text("--separator", "CHAR", to.separator, "One character, tab or space");
  flags.Toggle("--header,!--no-header", to.header, "Whether the first row names the columns");
  flags.Text("--comment", "TEXT", to.comment, "What starts a comment line, or none");
  flags.Text("--decimal", ".|,", to.decimal, "The decimal mark");
  flags.List("--null", "TEXT", to.nulls, "A cell that counts as empty, such as NA");
  flags.Text("--time-format", "FORMAT", to.time_format, "Such as %d/%m/%Y, or s, ms, us or ns");
  flags.Text("--time-zone", "ZONE", to.time_zone, "Of times that name none (default UTC)");

  flags.Group("Columns (by name or position from 1, or none)");
  flags.List("--columns", "A,B,...", to.column_names, "Names in place of a header's")
      ->delimiter(',');
  flags.Text("--src-column", "COLUMN", to.src_column, "The vertex that an edge leaves");
  flags.Text("--dst-column", "COLUMN", to.dst_column, "The vertex that it reaches");
  flags.Text("--type-column", "COLUMN", to.type_column, "Its type");
  flags.Text("--id-column", "COLUMN", to.id_column, "What tells parallel edges apart");
  flags.Text("--time-column", "COLUMN", to.time_column, "Its event time");
  flags.Text("--vertex-column", "COLUMN", to.vertex_column, "The id, in a file of vertices");
  flags.Text("--labels-column", "COLUMN", to.labels_column, "A vertex's labels");
  flags.List("--ignore-column", "COLUMN", to.ignored_columns, "One to leave out");
  flags.List("--column-type", "COLUMN:TYPE", to.column_types, "int, float, boolean or string");

  flags.Group("Fixed values");
  flags.Text("--type", "TYPE", to.type, "For edges without a type");
  flags.Text("--src-label", "LABEL", to.src_label, "For the vertex that an edge leaves");
  flags.Text("--dst-label", "LABEL", to.dst_label, "For the vertex that it reaches");
  flags.List("--label", "LABEL", to.labels, "For vertices without labels");
  flags.Text("--src-prefix", "TEXT", to.src_prefix, "Put before each src");
  flags.Text("--dst-prefix", "TEXT", to.dst_prefix, "Put before each dst");
  flags.Text("--vertex-prefix", "TEXT", to.vertex_prefix, "Put before each vertex's id");
  flags.Switch("--time-now", to.time_now, "Give edges without a time the present one");
  flags.Switch("--row-ids", to.row_ids, "Make each row an edge of its own");
}

void AddPublishFlags(Flags& flags, Arguments& to) {
  flags
      .List("FILE", "", to.files, "CSV, TSV, edge list or JSON, also gzipped; - is standard input")
      ->required()
      ->expected(1, -1)
      ->allow_extra_args();
  CLI::Option* dry_run =
      flags.Switch("--dry-run", to.dry_run, "Show how the first rows are read; publish nothing");
  flags.Whole<uint64_t>("--rows", "N", to.dry_run_rows, "How many of them (default 10; 0 for all)")
      ->needs(dry_run);
  CLI::Option* skip = flags.Switch("--skip-invalid", to.skip_invalid, "Go on after a bad row");
  flags.Switch("--atomic", to.atomic, "Publish all rows as one batch, or none")->excludes(skip);
  AddFileFlags(flags, to.read);
}

void AddKafkaFlags(Flags& flags, Arguments& to) {
  flags.Text("--brokers", "HOST:PORT", to.brokers, "Kafka's addresses, with commas");
  flags.List("-X,--kafka-option", "NAME=VALUE", to.kafka_settings, "A setting of librdkafka");
  flags.Text("--kafka-config", "FILE", to.kafka_config, "Such settings, one a line");
}

void AddSourceFlags(Flags& flags, Arguments& to) {
  KafkaSourceOptions& source = to.source;
  flags.List("--topic", "TOPIC", source.topics, "A topic to read")->required()->delimiter(',');
  flags.Text("--name", "NAME", source.name, "What its place is kept under (default: the topic)");
  flags.Text("--dead-letter", "TOPIC", source.dead_letter_topic, "Where bad records go");
  flags.Switch("--from-end", source.from_end, "On the first run, leave out existing records");
  flags.Switch("--exit-at-end", source.exit_at_end, "Exit once every partition is read");
  AddKafkaFlags(flags, to);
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
                 webhook.timeout = ParseDuration(text).value_or(Duration(0));
                 return webhook.timeout > Duration(0);
               });
  flags.Whole<uint32_t>("--attempts", "N", webhook.attempts, "For one event (default 0: no bound)");
  AddSubscriptionFlags(flags, to);
}

void AddCommands(CLI::App& app, Arguments& to) {
  const auto add = [&](const char* name, Command command, const char* help, const char* examples) {
    CLI::App* added = app.add_subcommand(name, help)->group("Commands");
    added->footer(std::string("Examples:\n") + examples +
                  "\n\n`graphsub --help` has the options for --server, --format, TLS and tokens.");
    added->callback([&to, command] { to.command = command; });
    return Flags(added);
  };
  Flags flags = add("publish", RunPublish, "Send updates from files or standard input",
                    "  graphsub publish payments.csv\n"
                    "  graphsub publish --type FOLLOWS --dry-run follows.txt.gz\n"
                    R"(  echo '{"src":"ann","type":"PAID","dst":"bob"}' | graphsub publish -)");
  AddPublishFlags(flags, to);

  flags = add("subscribe", RunSubscribe, "Print a pattern's result, then each change to it",
              "  graphsub subscribe 'MATCH (a)-[p:PAID]->(b) WHERE p.amount > $n' --param n=500\n"
              "  graphsub subscribe --file alerts.cypher --durable --format jsonl");
  AddSubscribeFlags(flags, to);

  flags = add("query", RunQuery, "Print a pattern's current result, once",
              "  graphsub query \"MATCH ({id: 'ann'})-[:PAID]->(b) RETURN b.id\"");
  AddPatternFlags(flags, to, "Picks one pattern from a file of several");

  flags = add("explain", RunExplain, "Show a pattern's paths, trie nodes and view sizes",
              "  graphsub explain 'MATCH (a)-[:PAID]->(b)-[:PAID]->(a)'\n"
              "  graphsub explain --name spam");
  AddPatternFlags(flags, to, "A running subscription, or one pattern of the file");

  flags = add("list", RunList, "List subscriptions with their events, lag and work",
              "  graphsub list --sort work");
  flags.Text("--sort", "", to.sort, "By name, or the greatest first (default: the oldest first)")
      ->check(CLI::IsMember({"name", "events", "lag", "work"}));

  flags =
      add("drop", RunDrop, "Remove a subscription and its retained events", "  graphsub drop spam");
  flags.Text("NAME", "", to.name, "The subscription")->required();

  flags = add("producer", RunProducer, "Show how far a named producer has got",
              "  graphsub producer kafka-source:edges");
  flags.Text("ID", "", to.name, "The producer")->required();

  flags = add("drop-producer", RunDropProducer, "Forget a stopped producer's mark and cursor",
              "  graphsub drop-producer kafka-source:edges");
  flags.Text("ID", "", to.name, "The producer")->required();

  flags = add("status", RunStatus, "Describe the server and its graph",
              "  graphsub status --limits\n  graphsub status --format jsonl");
  flags.Switch("--limits", to.limits, "Add the server's limits to the table");

  flags = add("backup", RunBackup, "Copy a running server's data directory",
              "  graphsub backup /backups/monday");
  flags.Text("DIRECTORY", "", to.directory, "A new or empty one, on this machine")->required();

  flags = add("kafka-source", RunFromKafka, "Publish the JSON updates in Kafka topics, each once",
              "  graphsub kafka-source --brokers localhost:9092 --topic edges --dead-letter bad");
  AddSourceFlags(flags, to);

  flags = add("kafka-sink", RunToKafka, "Send durable subscriptions' events to a Kafka topic",
              "  graphsub kafka-sink --brokers localhost:9092 --topic alerts --file alerts.cypher");
  flags.Text("--topic", "TOPIC", to.topic, "The topic to write")->required();
  AddKafkaFlags(flags, to);
  AddSubscriptionFlags(flags, to);

  flags = add("webhook", RunToWebhook, "POST durable subscriptions' events to a URL",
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
