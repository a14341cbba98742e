#include <sys/resource.h>
#include <unistd.h>

#include <csignal>
#include <iostream>
#include <memory>
#include <string>
#include <utility>
#include <variant>

#include "server/broker/broker.h"
#include "server/http/http_server.h"
#include "server/http/metrics.h"
#include "server/log/rocks_store.h"
#include "server/main/flags.h"
#include "server/main/logging.h"
#include "server/main/security.h"
#include "server/rpc/rpc_server.h"
#include "server/store/memory_store.h"
#include "spdlog/spdlog.h"

namespace graphsub::server {
namespace {

constexpr int kFailed = 1;
constexpr int kUsageError = 2;
// How the broker's thread tells the main one that the store has failed.
constexpr int kStoreFailedSignal = SIGUSR2;

int Fail(const absl::Status& status, int exit_status) {
  spdlog::error("{}", std::string(status.message()));
  return exit_status;
}

// Before any thread starts, so that all inherit it and only sigwait sees these.
sigset_t BlockSignals() {
  sigset_t signals;
  sigemptyset(&signals);
  for (const int signal : {SIGINT, SIGTERM, kStoreFailedSignal}) sigaddset(&signals, signal);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  // A closed pipe or a file at its size limit should fail the write, not end the process.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  return signals;
}

// Each client takes a file descriptor, and the usual soft limit is 1,024.
void RaiseFileLimit() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

absl::StatusOr<std::unique_ptr<Broker>> OpenBroker(const Flags& flags) {
  if (flags.data_dir.empty()) return Broker::Open(flags.broker, std::make_unique<MemoryStore>());
  spdlog::info("opening data directory {}", flags.data_dir);
  absl::StatusOr<std::unique_ptr<Store>> store = OpenRocksStore(flags.data_dir);
  absl::StatusOr<std::unique_ptr<Broker>> broker =
      store.ok() ? Broker::Open(flags.broker, *std::move(store),
                                [](const absl::Status&) { kill(getpid(), kStoreFailedSignal); })
                 : store.status();
  if (broker.ok()) return broker;
  return absl::Status(broker.status().code(), "cannot use data directory " + flags.data_dir + ": " +
                                                  std::string(broker.status().message()));
}

// Null without --http.
absl::StatusOr<std::unique_ptr<HttpServer>> StartHttp(const Flags& flags, Broker& broker,
                                                      RpcServer& api, Authenticator authenticator) {
  if (flags.http.empty()) return nullptr;
  auto metrics = [&broker, authenticator = std::move(authenticator)](
                     const Credentials& credentials) -> absl::StatusOr<std::string> {
    const absl::StatusOr<Caller> caller = authenticator.Authorize(credentials, Role::kAny);
    if (!caller.ok()) return caller.status();
    return MetricsText(broker);
  };
  return HttpServer::Start({.address = flags.http,
                            .hosts = flags.http_hosts,
                            .tls_certificate = flags.tls_cert,
                            .tls_key = flags.tls_key,
                            .tls_client_ca = flags.tls_client_ca,
                            .api = api.InProcessChannel(),
                            .metrics = std::move(metrics)});
}

int Serve(const Flags& flags) {
  const sigset_t signals = BlockSignals();
  RaiseFileLimit();
  SetUpLogging(flags.log_format, flags.log_level);
  RedirectLibraryLogs();

  absl::StatusOr<RpcOptions> options = LoadRpcOptions(flags);
  if (!options.ok()) return Fail(options.status(), kUsageError);
  const absl::StatusOr<std::unique_ptr<Broker>> broker = OpenBroker(flags);
  if (!broker.ok()) return Fail(broker.status(), kFailed);
  const absl::StatusOr<std::unique_ptr<RpcServer>> server = RpcServer::Start(**broker, *options);
  if (!server.ok()) return Fail(server.status(), kFailed);
  const auto http = StartHttp(flags, **broker, **server, options->authenticator);
  if (!http.ok()) return Fail(http.status(), kFailed);
  std::cout << "listening on " << flags.listen.substr(0, flags.listen.rfind(':') + 1)
            << (*server)->port() << '\n';
  if (*http != nullptr) std::cout << "console on " << (*http)->url() << '\n';
  std::cout << std::flush;

  int exit_status = 0;
  for (int signal = 0; sigwait(&signals, &signal) == 0 && signal == kStoreFailedSignal;) {
    (*server)->SetServing(false);
    exit_status = kFailed;
  }
  spdlog::info("shutting down");
  return exit_status;
}

}  // namespace
}  // namespace graphsub::server

int main(int argc, char** argv) {
  const auto flags = graphsub::server::ParseFlags(argc, argv);
  if (const int* exit_status = std::get_if<int>(&flags)) return *exit_status;
  return graphsub::server::Serve(std::get<graphsub::server::Flags>(flags));
}
