#pragma once

#include <sys/types.h>

#include <cstdint>
#include <string>
#include <vector>

#include "tests/e2e/temp_dir.h"

namespace graphsub::e2e {

// A graphsub-server from the folder of the running program, on a free loopback port unless the
// flags say otherwise. It is killed with this object, or with the thread that started it.
class ServerProcess {
 public:
  // Starts it without waiting. `environment` holds NAME=VALUE entries to add.
  explicit ServerProcess(const std::vector<std::string>& flags = {"--in-memory"},
                         const std::vector<std::string>& environment = {});
  ServerProcess(const ServerProcess&) = delete;
  ServerProcess& operator=(const ServerProcess&) = delete;
  ~ServerProcess();

  // Waits until it listens. Empty if it has exited instead.
  const std::string& address();
  int port();

  // Each waits, and returns the exit status, or 128 plus the signal that ended it.
  int Wait();
  int Terminate();
  int Kill();

  pid_t pid() const { return pid_; }
  // Its standard error so far.
  std::string log() const { return ReadFile(scratch_ / "log"); }
  // A number from /proc/PID/status, such as "Threads" or "VmRSS" (in KiB).
  uint64_t Figure(const std::string& name) const;

 private:
  int Signal(int signal);

  TempDir scratch_;
  pid_t pid_ = 0;
  int output_ = -1;
  int status_ = -1;
  std::string address_;
};

}  // namespace graphsub::e2e
