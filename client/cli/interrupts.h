#pragma once

#include <stop_token>
#include <thread>

namespace graphsub::client::cli {

// Turns SIGINT and SIGTERM into a request to stop. A second signal ends the program at once, as
// does not stopping in time. Make it before any other thread, which then inherits its mask.
class Interrupts {
 public:
  // With `watch_output`, standard output losing its reader is a request to stop too.
  explicit Interrupts(bool watch_output);
  Interrupts(const Interrupts&) = delete;
  Interrupts& operator=(const Interrupts&) = delete;
  ~Interrupts();

  std::stop_token token() const { return stop_.get_token(); }

 private:
  void Watch(bool watch_output);

  std::stop_source stop_;
  int signals_ = -1;
  int done_ = -1;
  std::thread thread_;
};

bool OutputIsClosed();

}  // namespace graphsub::client::cli
