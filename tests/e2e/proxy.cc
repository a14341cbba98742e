#include "tests/e2e/proxy.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <vector>

#include "core/value/check.h"

namespace graphsub::e2e {
namespace {

sockaddr_in Loopback(int port) {
  return {.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
}

// One end of a relayed connection, with the bytes that wait to be sent to it.
struct End {
  int socket;
  std::string unsent;
};
using Link = std::array<End, 2>;

// False once the link is over.
bool Relay(End& from, End& to) {
  if (to.unsent.empty()) {
    std::array<char, 1 << 16> buffer;
    const ssize_t size = recv(from.socket, buffer.data(), buffer.size(), MSG_DONTWAIT);
    if (size <= 0) return size < 0 && errno == EAGAIN;
    to.unsent.assign(buffer.data(), size);
  }
  const ssize_t sent =
      send(to.socket, to.unsent.data(), to.unsent.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
  if (sent < 0) return errno == EAGAIN;
  to.unsent.erase(0, sent);
  return true;
}

void Close(const Link& link) {
  for (const End& end : link) close(end.socket);
}

void Accept(int listener, int port, std::vector<Link>& links) {
  const int client = accept4(listener, nullptr, nullptr, SOCK_CLOEXEC);
  if (client < 0) return;
  const Link link = {End{client}, End{socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)}};
  const sockaddr_in target = Loopback(port);
  if (port == 0 ||
      connect(link[1].socket, reinterpret_cast<const sockaddr*>(&target), sizeof(target)) != 0) {
    Close(link);
    return;
  }
  const int on = 1;
  for (const End& end : link) setsockopt(end.socket, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
  links.push_back(link);
}

}  // namespace

Proxy::Proxy(int target_port)
    : listener_(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0)),
      target_(target_port) {
  sockaddr_in bound = Loopback(0);
  socklen_t size = sizeof(bound);
  auto* address = reinterpret_cast<sockaddr*>(&bound);
  GRAPHSUB_CHECK(bind(listener_, address, size) == 0 && listen(listener_, SOMAXCONN) == 0 &&
                 getsockname(listener_, address, &size) == 0);
  address_ = "127.0.0.1:" + std::to_string(ntohs(bound.sin_port));
  thread_ = std::thread([this] { Run(); });
}

Proxy::~Proxy() {
  stopping_ = true;
  thread_.join();
  close(listener_);
}

void Proxy::Run() {
  constexpr int kPollMillis = 10;
  std::vector<Link> links;
  while (!stopping_) {
    std::vector<pollfd> waits = {{.fd = listener_, .events = POLLIN}};
    for (size_t i = 0; i < links.size() && !silent_; ++i) {
      for (const int side : {0, 1}) {
        const End& to = links[i][1 - side];
        waits.push_back(to.unsent.empty() ? pollfd{links[i][side].socket, POLLIN}
                                          : pollfd{to.socket, POLLOUT});
      }
    }
    poll(waits.data(), waits.size(), kPollMillis);
    const bool cut = cut_.exchange(false);
    std::erase_if(links, [&](Link& link) {
      if (!cut && (silent_ || (Relay(link[0], link[1]) && Relay(link[1], link[0])))) return false;
      Close(link);
      return true;
    });
    Accept(listener_, target_, links);
  }
  for (const Link& link : links) Close(link);
}

}  // namespace graphsub::e2e
