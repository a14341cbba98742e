#pragma once

#include <CLI/CLI.hpp>
#include <charconv>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "client/cli/arguments.h"

namespace graphsub::client::cli {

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

inline Flags AddCommand(CLI::App& app, Arguments& to, const char* name, Command command,
                        const char* help, const char* examples) {
  CLI::App* added = app.add_subcommand(name, help)->group("Commands");
  added->footer(std::string("Examples:\n") + examples +
                "\n\n`graphsub --help` has the options for --server, --format, TLS and tokens.");
  added->callback([&to, command] { to.command = command; });
  return Flags(added);
}

}  // namespace graphsub::client::cli
