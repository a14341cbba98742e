// graphsub-latency: the time from publishing an update to receiving its event, beside the time of
// a unary call that does nothing. It is a program of its own to keep gRPC out of graphsub-bench.

#include <grpcpp/grpcpp.h>
#include <sys/prctl.h>

#include <algorithm>
#include <chrono>
#include <iostream>
#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "graphsub/v1/graphsub.grpc.pb.h"

namespace graphsub::bench {
namespace {

using Clock = std::chrono::steady_clock;
using Stub = v1::GraphsubService::Stub;
using Times = std::vector<Clock::time_point>;

constexpr size_t kEmptyCalls = 5'000;
constexpr size_t kVertices = 1'000;

// Median and 99th percentile as JSON fields, without the first tenth, which warms up.
std::string Percentiles(const char* name, const Times& starts, const Times& ends) {
  std::vector<double> micros;
  for (size_t i = starts.size() / 10; i < starts.size(); ++i) {
    micros.push_back(std::chrono::duration<double, std::micro>(ends[i] - starts[i]).count());
  }
  std::ranges::sort(micros);
  return absl::StrFormat(R"("%smedian_us":%.1f,"%sp99_us":%.1f)", name, micros[micros.size() / 2],
                         name, micros[micros.size() * 99 / 100]);
}

std::unique_ptr<Stub> Connect(const std::string& address) {
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  return v1::GraphsubService::NewStub(
      grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), arguments));
}

absl::Status Failed(const char* call, const grpc::Status& status) {
  return absl::UnavailableError(absl::StrCat(call, " ended early: ", status.error_message()));
}

class EmptyService final : public v1::GraphsubService::CallbackService {
  grpc::ServerUnaryReactor* GetStatus(grpc::CallbackServerContext* context,
                                      const v1::GetStatusRequest* /*request*/,
                                      v1::GetStatusResponse* /*response*/) override {
    grpc::ServerUnaryReactor* reactor = context->DefaultReactor();
    reactor->Finish(grpc::Status::OK);
    return reactor;
  }
};

// One call after another, over loopback TCP.
absl::StatusOr<std::string> MeasureEmptyCalls() {
  EmptyService service;
  int port = 0;
  grpc::ServerBuilder builder;
  builder.AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port);
  const std::unique_ptr<grpc::Server> server = builder.RegisterService(&service).BuildAndStart();
  if (server == nullptr) return absl::UnavailableError("cannot listen on 127.0.0.1");

  const std::unique_ptr<Stub> stub = Connect(absl::StrCat("127.0.0.1:", port));
  Times starts;
  Times ends;
  while (starts.size() < kEmptyCalls) {
    grpc::ClientContext context;
    v1::GetStatusResponse response;
    starts.push_back(Clock::now());
    const grpc::Status status = stub->GetStatus(&context, {}, &response);
    ends.push_back(Clock::now());
    if (!status.ok()) return Failed("the empty call", status);
  }
  return Percentiles("empty_call_", starts, ends);
}

// Each update is a batch of its own, and is in turn a put and a delete, so that each gives one
// event and the graph stays empty. Returns when each was sent.
absl::StatusOr<Times> Publish(Stub& stub, size_t updates, Clock::duration interval) {
  grpc::ClientContext context;
  const auto stream = stub.PublishStream(&context);
  std::thread receipts([&] {
    for (v1::PublishStreamResponse response; stream->Read(&response);) {
    }
  });
  v1::PublishStreamRequest request;
  v1::Update& update = *request.mutable_batch()->add_updates();
  update.set_type("LATENCY_PROBE");
  update.set_dst("latency:target");

  prctl(PR_SET_TIMERSLACK, 1);
  Times sent;
  for (Clock::time_point due = Clock::now(); sent.size() < updates; due += interval) {
    update.set_src(absl::StrCat("latency:", sent.size() / 2 % kVertices));
    update.set_operation(sent.size() % 2 == 0 ? v1::OPERATION_PUT : v1::OPERATION_DELETE);
    // An update that is held up by those before it counts from when it was due.
    const bool late = Clock::now() > due;
    std::this_thread::sleep_until(due);
    sent.push_back(late ? due : Clock::now());
    if (!stream->Write(request)) break;
  }
  stream->WritesDone();
  receipts.join();
  if (const grpc::Status status = stream->Finish(); !status.ok()) return Failed("Publish", status);
  return sent;
}

absl::StatusOr<std::string> MeasureNotifications(const std::string& address, size_t rate,
                                                 size_t seconds) {
  const size_t updates = (rate * seconds) + (rate * seconds % 2);
  const std::unique_ptr<Stub> stub = Connect(address);
  grpc::ClientContext context;
  context.set_deadline(std::chrono::system_clock::now() + std::chrono::seconds(60 + 10 * seconds));
  v1::SubscribeRequest request;
  request.add_subscriptions()->set_pattern("MATCH (a)-[:LATENCY_PROBE]->(b)");
  const auto events = stub->Subscribe(&context, request);

  v1::SubscribeResponse response;
  const auto count = [&](v1::EventKind kind) {
    return std::ranges::count(response.events(), kind, &v1::Event::kind);
  };
  while (count(v1::EVENT_KIND_SYNCED) == 0) {
    if (!events->Read(&response)) return Failed("Subscribe", events->Finish());
  }

  Times received;
  std::thread subscriber([&] {
    while (received.size() < updates && events->Read(&response)) {
      const Clock::time_point now = Clock::now();
      received.insert(received.end(), count(v1::EVENT_KIND_ADDED) + count(v1::EVENT_KIND_REMOVED),
                      now);
    }
  });
  const absl::StatusOr<Times> sent =
      Publish(*stub, updates, Clock::duration(std::chrono::seconds(1)) / rate);
  if (!sent.ok()) context.TryCancel();
  subscriber.join();
  context.TryCancel();
  const grpc::Status status = events->Finish();
  if (!sent.ok()) return sent.status();
  if (received.size() != updates) return Failed("Subscribe", status);

  const std::chrono::duration<double> elapsed = received.back() - sent->front();
  return absl::StrFormat(R"("updates":%d,"rate":%.0f,%s)", updates,
                         static_cast<double>(updates) / elapsed.count(),
                         Percentiles("", *sent, received));
}

int Main(const std::vector<std::string>& arguments) {
  uint32_t rate = 0;
  uint32_t seconds = 0;
  if (arguments.size() != 3 || !absl::SimpleAtoi(arguments[1], &rate) ||
      !absl::SimpleAtoi(arguments[2], &seconds) || rate == 0 || seconds == 0) {
    std::cerr << "usage: graphsub-latency HOST:PORT UPDATES_PER_SECOND SECONDS\n"
                 "Publishes to that server, and prints the latencies as one JSON object.\n";
    return 2;
  }
  const absl::StatusOr<std::string> empty = MeasureEmptyCalls();
  const absl::StatusOr<std::string> notified =
      empty.ok() ? MeasureNotifications(arguments[0], rate, seconds) : empty;
  if (!notified.ok()) {
    std::cerr << "graphsub-latency: " << notified.status().message() << '\n';
    return 1;
  }
  std::cout << '{' << *notified << ',' << *empty << "}\n";
  return 0;
}

}  // namespace
}  // namespace graphsub::bench

int main(int argc, char** argv) { return graphsub::bench::Main({argv + 1, argv + argc}); }
