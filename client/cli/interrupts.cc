#include "client/cli/interrupts.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include <array>
#include <csignal>

namespace graphsub::client::cli {

Interrupts::Interrupts(bool watch_output) : done_(eventfd(0, EFD_CLOEXEC)) {
  std::signal(SIGPIPE, SIG_IGN);
  sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, SIGINT);
  sigaddset(&set, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &set, nullptr);
  signals_ = signalfd(-1, &set, SFD_CLOEXEC | SFD_NONBLOCK);
  thread_ = std::thread([this, watch_output] { Watch(watch_output); });
}

Interrupts::~Interrupts() {
  eventfd_write(done_, 1);
  thread_.join();
  close(signals_);
  close(done_);
}

void Interrupts::Watch(bool watch_output) {
  constexpr int kGraceMillis = 15'000;
  // With no events asked for, poll still reports a pipe that has no reader.
  std::array<pollfd, 3> files = {{{.fd = done_, .events = POLLIN},
                                  {.fd = signals_, .events = POLLIN},
                                  {.fd = watch_output ? STDOUT_FILENO : -1}}};
  while (poll(files.data(), files.size(), -1) < 0) {
  }
  if (files[0].revents != 0) return;
  signalfd_siginfo signal{};
  [[maybe_unused]] const ssize_t taken = read(signals_, &signal, sizeof(signal));
  stop_.request_stop();

  files[2].fd = -1;
  while (poll(files.data(), files.size(), kGraceMillis) < 0) {
  }
  if (files[0].revents == 0) _exit(1);
}

bool OutputIsClosed() {
  pollfd output{.fd = STDOUT_FILENO};
  return poll(&output, 1, 0) > 0;
}

}  // namespace graphsub::client::cli
