#pragma once

#include <atomic>
#include <string>
#include <thread>

namespace graphsub::e2e {

// A TCP relay on loopback that can cut its connections or fall silent. It also gives a server one
// address across restarts. Thread-safe.
class Proxy {
 public:
  explicit Proxy(int target_port = 0);
  ~Proxy();

  const std::string& address() const { return address_; }
  // For new connections. With 0 they are closed at once.
  void SetTarget(int port) { target_ = port; }
  // Soon closes all present connections, losing what is in flight.
  void Cut() { cut_ = true; }
  // Passes nothing on but keeps the connections open, like a peer that has lost its power.
  void SetSilent(bool silent) { silent_ = silent; }

 private:
  void Run();

  int listener_;
  std::string address_;
  std::atomic<int> target_;
  std::atomic<bool> cut_ = false;
  std::atomic<bool> silent_ = false;
  std::atomic<bool> stopping_ = false;
  std::thread thread_;
};

}  // namespace graphsub::e2e
