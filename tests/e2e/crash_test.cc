// Kills the real server and cuts its connections at random, and has the history checker judge what
// the clients saw. GRAPHSUB_KILLS and GRAPHSUB_SEED change the run.

#include <gmock/gmock.h>
#include <grpcpp/grpcpp.h>

#include <atomic>
#include <chrono>
#include <cstdlib>
#include <iostream>
#include <thread>

#include "graphsub/v1/graphsub.grpc.pb.h"
#include "tests/e2e/proxy.h"
#include "tests/e2e/server_process.h"
#include "tests/e2e/workload.h"

namespace graphsub::history {
namespace {

using Stub = v1::GraphsubService::Stub;

// A channel of its own, so that no earlier failure makes it wait.
std::unique_ptr<Stub> Connect(const std::string& address) {
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  return v1::GraphsubService::NewStub(
      grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), arguments));
}

v1::GetStatusResponse StatusOf(const std::string& address) {
  grpc::ClientContext context;
  v1::GetStatusResponse response;
  EXPECT_TRUE(Connect(address)->GetStatus(&context, {}, &response).ok());
  return response;
}

uint64_t Setting(const char* name, uint64_t usual) {
  const char* text = std::getenv(name);
  return text == nullptr ? usual : std::stoull(text);
}

void Pause(uint64_t micros) { std::this_thread::sleep_for(std::chrono::microseconds(micros)); }

void ExpectOnlyLostConnection(const grpc::Status& status, const grpc::ClientContext& context) {
  EXPECT_EQ(context.GetServerTrailingMetadata().count("graphsub-error-bin"), 0)
      << status.error_message();
  if (!status.ok()) Pause(5000);
}

class CrashTest : public testing::Test {
 protected:
  void Saw(uint64_t sequence) {
    for (uint64_t known = seen; known < sequence && !seen.compare_exchange_weak(known, sequence);) {
    }
  }

  // Keeps a few batches under way, and after a break sends again from one that was answered.
  void Produce(const std::string& name, uint64_t seed, std::vector<Batch>& batches) {
    constexpr size_t kWindow = 4;
    std::mt19937_64 random(seed);
    size_t answered = 0;
    while (!stopping || answered < batches.size()) {
      const std::unique_ptr<Stub> stub = Connect(proxy.address());
      grpc::ClientContext context;
      const auto stream = stub->PublishStream(&context);
      answered -= std::min<size_t>(answered, 1);
      v1::PublishStreamRequest request;
      v1::PublishStreamResponse response;
      for (size_t sent = answered; !stopping || answered < batches.size();) {
        if (sent == batches.size() && !stopping) {
          batches.push_back(RandomBatch(name, sent + 1, random));
        }
        if (sent < batches.size() && sent - answered < kWindow) {
          *request.mutable_batch() = ToMessage(batches[sent++]);
          stream->Write(request);
        } else if (stream->Read(&response)) {
          batches[answered++].answers.push_back(ToAnswer(response.receipt()));
          Saw(response.receipt().last_sequence());
          ++receipts;
        } else {
          break;
        }
      }
      stream->WritesDone();
      while (stream->Read(&response)) {
      }
      ExpectOnlyLostConnection(stream->Finish(), context);
      // Steps back only from the furthest answer, which the server still remembers.
      while (answered < batches.size() && !batches[answered].answers.empty()) ++answered;
    }
  }

  // One call; true if it ended with OK.
  bool Watch(Watcher& watcher, std::optional<uint64_t> until) {
    const std::unique_ptr<Stub> stub = Connect(proxy.address());
    grpc::ClientContext context;
    const auto stream = stub->Subscribe(&context, watcher.Begin(until));
    for (v1::SubscribeResponse response; stream->Read(&response);) {
      EXPECT_TRUE(watcher.Record(response)) << response.DebugString();
      Saw(watcher.greatest_sequence());
    }
    const grpc::Status status = stream->Finish();
    ExpectOnlyLostConnection(status, context);
    return status.ok();
  }

  void StartServer() {
    server.emplace(std::vector<std::string>{"--data-dir", directory / "data", "--checkpoint-bytes",
                                            "0", "--log-level", "debug"});
  }

  void Kill() {
    ASSERT_EQ(server->Kill(), 128 + SIGKILL) << server->log();
    const std::string log = server->log();
    const size_t begun = log.rfind("checkpoint begins");
    if (begun != std::string::npos && log.find("checkpoint ends", begun) == std::string::npos) {
      ++kills_in_checkpoint;
    }
    if (log.find("is at sequence") == std::string::npos) ++kills_in_recovery;
  }

  void AwaitReceipts(uint64_t count) {
    for (const uint64_t goal = receipts + count; receipts < goal && !HasFailure();) Pause(200);
  }

  // Lets the server run for a while, and then kills it.
  void RunOnce(std::mt19937_64& random) {
    const auto start = std::chrono::steady_clock::now();
    StartServer();
    if (random() % 4 == 0) {
      std::this_thread::sleep_for(startup * static_cast<int>(random() % 100) / 100);
      return Kill();
    }
    ASSERT_NE(server->address(), "") << server->log();
    startup = std::chrono::steady_clock::now() - start;
    history.restarts.push_back({.seen = seen, .recovered = StatusOf(server->address()).sequence()});
    proxy.SetTarget(server->port());
    AwaitReceipts(random() % 60);
    proxy.Cut();
    AwaitReceipts(random() % 60);
    // Checkpoints are too short to be met often by chance.
    const size_t logged = server->log().size();
    for (int i = random() % 3 == 0 ? 2000 : 0;
         i > 0 && server->log().find("checkpoint begins", logged) == std::string::npos; --i) {
      Pause(200);
    }
    Pause(random() % 2000);
    Kill();
    proxy.SetTarget(0);
  }

  e2e::TempDir directory;
  e2e::Proxy proxy;
  std::optional<e2e::ServerProcess> server;
  std::chrono::steady_clock::duration startup = std::chrono::milliseconds(50);
  History history;
  std::atomic<bool> stopping = false;
  std::atomic<uint64_t> seen = 0;
  std::atomic<uint64_t> receipts = 0;
  int kills_in_checkpoint = 0;
  int kills_in_recovery = 0;
};

TEST_F(CrashTest, EveryGuaranteeHoldsAcrossKillsAndCuts) {
  const uint64_t kills = Setting("GRAPHSUB_KILLS", 12);
  std::mt19937_64 random(Setting("GRAPHSUB_SEED", 1));
  std::array<std::vector<Batch>, 3> batches;
  std::array watchers = {Watcher("a", true), Watcher("b", true), Watcher("c", false)};
  std::vector<std::jthread> producers;
  std::vector<std::jthread> readers;
  std::atomic<size_t> reading = watchers.size();
  for (size_t i = 0; i < batches.size(); ++i) {
    producers.emplace_back(
        [&, i, seed = random()] { Produce(std::to_string(i), seed, batches[i]); });
    readers.emplace_back([&, i] {
      while (!stopping) Watch(watchers[i], std::nullopt);
      --reading;
    });
  }
  for (uint64_t i = 0; i < kills && !HasFailure(); ++i) RunOnce(random);

  StartServer();
  if (server->address().empty()) std::cerr << server->log();
  proxy.SetTarget(server->port());
  stopping = true;
  producers.clear();
  for (; reading > 0; Pause(1000)) proxy.Cut();
  readers.clear();
  const v1::GetStatusResponse status = StatusOf(server->address());
  history.final_sequence = status.sequence();
  history.final_edges = status.edges();
  // One more reads a whole subscription again, from its first snapshot.
  Watcher again("a", true);
  size_t events = 0;
  for (Watcher* watcher : {watchers.data(), &watchers[1], &watchers[2], &again}) {
    while (!Watch(*watcher, status.sequence()) && !HasFailure()) {
    }
    watcher->ReachedTheEnd();
    for (const Session& session : watcher->sessions()) {
      events += session.notes.size();
      history.sessions.push_back(session);
    }
  }
  for (const std::vector<Batch>& own : batches) {
    history.batches.insert(history.batches.end(), own.begin(), own.end());
  }

  EXPECT_THAT(Check(history, Models()), testing::IsEmpty());
  EXPECT_GT(history.final_sequence, 0);
  std::cout << kills << " kills (" << kills_in_checkpoint << " during a checkpoint, "
            << kills_in_recovery << " during start-up), " << history.batches.size() << " batches, "
            << history.final_sequence << " updates, " << events << " events and progress marks\n";
}

}  // namespace
}  // namespace graphsub::history
