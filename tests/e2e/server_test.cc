// The real server, through the client library and through stock gRPC stubs.

#include <gmock/gmock.h>
#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/grpcpp.h>
#include <sys/resource.h>

#include <future>
#include <iostream>
#include <set>
#include <thread>

#include "client/cpp/client.h"
#include "graphsub/v1/graphsub.grpc.pb.h"
#include "tests/e2e/proxy.h"
#include "tests/e2e/server_process.h"

namespace graphsub::e2e {
namespace {

using client::Client;
using client::Event;
using client::Update;
using testing::HasSubstr;
using testing::Not;

constexpr char kEdges[] = "MATCH (a)-[:E]->(b)";

absl::StatusOr<Client> Connect(const std::string& address, client::ClientOptions options = {}) {
  options.servers = {address};
  options.connect_timeout = std::chrono::minutes(1);
  options.retry_timeout = {};
  return Client::Connect(options);
}

std::shared_ptr<grpc::Channel> Channel(const std::string& address) {
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  // A small, fixed window, so that a reader that stops soon holds up its stream.
  arguments.SetInt(GRPC_ARG_HTTP2_BDP_PROBE, 0);
  return grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), arguments);
}

// Sends one encoded request of any method, and returns the first response.
std::string Ask(const std::string& address, const std::string& method, const std::string& request) {
  grpc::GenericStub stub(Channel(address));
  grpc::ClientContext context;
  const grpc::Slice slice(request);
  const grpc::ByteBuffer buffer(&slice, 1);
  grpc::ByteBuffer response;
  const auto done = std::make_shared<std::promise<grpc::Status>>();
  stub.UnaryCall(&context, method, {}, &buffer, &response,
                 [done](const grpc::Status& status) { done->set_value(status); });
  const grpc::Status status = done->get_future().get();
  grpc::Slice whole;
  if (!status.ok() || !response.DumpToSingleSlice(&whole).ok()) return status.error_message();
  return {whole.begin(), whole.end()};
}

bool Serving(const std::string& address) {
  return Ask(address, "/grpc.health.v1.Health/Check", "") == "\x08\x01";
}

// A Subscribe call that is synced, and that reads only when told to.
struct RawCall {
  explicit RawCall(v1::GraphsubService::Stub& stub) {
    v1::SubscribeRequest request;
    request.add_subscriptions()->set_pattern(kEdges);
    reader = stub.Subscribe(&context, request);
    EXPECT_TRUE(reader->Read(&response));
  }

  grpc::ClientContext context;
  std::unique_ptr<grpc::ClientReader<v1::SubscribeResponse>> reader;
  v1::SubscribeResponse response;
};

template <typename Condition>
void Eventually(Condition condition) {
  while (!condition()) std::this_thread::sleep_for(std::chrono::milliseconds(5));
}

TEST(ServerTest, SubscribersRacingPublishersSeeEachEdgeOnce) {
  constexpr int kPublishers = 3;
  constexpr int kSubscribers = 6;
  constexpr int kEach = 3000;
  constexpr uint64_t kTotal = kPublishers * kEach;
  ServerProcess server(std::vector<std::string>{});
  const Client client = Connect(server.address()).value();
  std::vector<std::jthread> threads;
  threads.reserve(kPublishers + kSubscribers);
  for (int i = 0; i < kPublishers; ++i) {
    threads.emplace_back([&, i] {
      client::Publisher publisher = client.NewPublisher({.batch_updates = 16});
      for (int edge = 0; edge < kEach; ++edge) {
        ASSERT_TRUE(
            publisher.Add(Update::PutEdge(std::to_string(i), "E", std::to_string(edge))).ok());
      }
    });
  }
  for (int i = 0; i < kSubscribers; ++i) {
    Eventually([&] { return client.GetStatus()->sequence >= kTotal * i / kSubscribers; });
    threads.emplace_back([&, i] {
      client::EventStream events =
          client
              .Subscribe({.pattern = kEdges, .name = std::to_string(i), .durable = i % 2 == 0},
                         {.until = kTotal})
              .value();
      std::set<std::string> rows;
      while (const Event* event = events.Next()) {
        if (event->kind == Event::Kind::kAdded) {
          ASSERT_TRUE(
              rows.insert(event->row["a"].as_string() + event->row["b"].as_string()).second);
        }
        ASSERT_TRUE(event->snapshot || event->sequence == rows.size());  // Each update adds one.
      }
      EXPECT_EQ(rows.size(), kTotal) << events.status();
    });
  }
}

TEST(ServerTest, AnInvalidBatchEndsItsStreamAfterTheEarlierReceipts) {
  ServerProcess server;
  const auto stub = v1::GraphsubService::NewStub(Channel(server.address()));
  grpc::ClientContext context;
  const auto stream = stub->PublishStream(&context);
  for (const char* type : {"E", "E", "", "E"}) {
    v1::PublishStreamRequest request;
    request.mutable_batch()->add_updates()->set_vertex("v");
    v1::Update& update = *request.mutable_batch()->add_updates();
    update.set_src("a");
    update.set_type(type);
    update.set_dst("b");
    stream->Write(request);
  }
  std::vector<uint64_t> receipts;
  for (v1::PublishStreamResponse response; stream->Read(&response);) {
    receipts.push_back(response.receipt().last_sequence());
  }
  EXPECT_THAT(receipts, testing::ElementsAre(2, 4));
  const grpc::Status status = stream->Finish();
  EXPECT_EQ(status.error_code(), grpc::INVALID_ARGUMENT);
  EXPECT_EQ(status.error_message(), "update at index 1: type is missing or empty");
  EXPECT_EQ(Connect(server.address())->GetStatus()->sequence, 4);
}

TEST(ServerTest, AHugeInvalidPatternStillGetsItsOwnError) {
  ServerProcess server;
  std::string pattern = "MATCH (a) RETURN `";
  for (int i = 0; i < 20'000; ++i) pattern += "é";
  const absl::Status status = Connect(server.address())->Query(pattern + "`").status();
  EXPECT_EQ(client::GetErrorDetails(status).reason, client::ErrorReason::kInvalidPattern) << status;
}

TEST(ServerTest, OffersHealthAndReflection) {
  ServerProcess server;
  EXPECT_TRUE(Serving(server.address()));
  const std::string list_services = "\x3a\x01*";
  EXPECT_THAT(Ask(server.address(),
                  "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo", list_services),
              HasSubstr("graphsub.v1.GraphsubService"));
  const std::string describe_health = "\x22\x15grpc.health.v1.Health";
  EXPECT_THAT(
      Ask(server.address(), "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo",
          describe_health),
      HasSubstr("HealthCheckResponse"));
}

TEST(ServerTest, EndsAReaderThatStopsWithAClearStatus) {
  ServerProcess server({"--in-memory", "--stall-timeout", "100ms"});
  const Client client = Connect(server.address()).value();
  const auto stub = v1::GraphsubService::NewStub(Channel(server.address()));
  RawCall stalled(*stub);
  for (int i = 0; client.GetStatus()->subscriptions != 0; ++i) {
    ASSERT_TRUE(
        client.Publish({Update::PutEdge(std::string(4000, 'a'), "E", std::to_string(i))}).ok());
  }
  while (stalled.reader->Read(&stalled.response)) {
  }
  const grpc::Status status = stalled.reader->Finish();
  EXPECT_EQ(status.error_code(), grpc::RESOURCE_EXHAUSTED);
  EXPECT_THAT(status.error_message(), HasSubstr("--stall-timeout"));
}

TEST(ServerTest, KeepalivesFindAPeerThatHasFallenSilent) {
  ServerProcess server({"--in-memory", "--keepalive", "2s"});
  Proxy proxy(server.port());
  const auto stub = v1::GraphsubService::NewStub(Channel(proxy.address()));
  const RawCall call(*stub);
  proxy.SetSilent(true);
  Eventually([&] {
    const absl::StatusOr<Client> client = Connect(server.address());
    const auto status = client.ok() ? client->GetStatus() : client.status();
    return status.ok() && status->subscriptions == 0;
  });
}

TEST(ServerTest, ServesThousandsOfStreamsWithoutAThreadForEach) {
  constexpr size_t kStreams = 5000;
  ServerProcess server;
  const Client client = Connect(server.address()).value();
  std::vector<std::unique_ptr<v1::GraphsubService::Stub>> stubs;
  std::vector<std::unique_ptr<RawCall>> calls;
  uint64_t threads_before = 0;
  while (calls.size() < kStreams) {
    if (calls.size() % 100 == 0) {
      stubs.push_back(v1::GraphsubService::NewStub(Channel(server.address())));
    }
    calls.push_back(std::make_unique<RawCall>(*stubs.back()));
    if (calls.size() == 1) threads_before = server.Figure("Threads");
  }
  ASSERT_TRUE(client.Publish({Update::PutEdge("a", "E", "b")}).ok());
  for (const auto& call : calls) {
    ASSERT_TRUE(call->reader->Read(&call->response));
    ASSERT_EQ(call->response.events_size(), 1);
  }
  const uint64_t threads = server.Figure("Threads");
  std::cout << threads_before << " threads with one stream; " << threads << " threads and "
            << server.Figure("VmRSS") / 1024 << " MB with " << kStreams << "\n";
  // gRPC's pools grow to twice the number of cores.
  EXPECT_LE(threads, threads_before + 4 * std::thread::hardware_concurrency() + 8);
  for (const auto& call : calls) call->context.TryCancel();
  Eventually([&] { return client.GetStatus()->subscriptions == 0; });
}

TEST(ServerTest, SigtermDrainsAndExitsWithZero) {
  ServerProcess server(std::vector<std::string>{});
  const auto stub = v1::GraphsubService::NewStub(Channel(server.address()));
  RawCall call(*stub);
  grpc::ClientContext context;
  const auto publisher = stub->PublishStream(&context);
  v1::PublishStreamResponse response;
  ASSERT_TRUE(publisher->Write({}) && publisher->Read(&response));
  ASSERT_TRUE(Connect(server.address())->Publish({Update::PutEdge("a", "E", "b")}).ok());

  auto exit_status = std::async(std::launch::async, [&] { return server.Terminate(); });
  ASSERT_TRUE(call.reader->Read(&call.response));
  EXPECT_EQ(call.response.events_size(), 1);
  EXPECT_FALSE(call.reader->Read(&call.response));
  EXPECT_EQ(call.reader->Finish().error_code(), grpc::UNAVAILABLE);
  EXPECT_FALSE(publisher->Read(&response));
  EXPECT_EQ(publisher->Finish().error_code(), grpc::UNAVAILABLE);
  EXPECT_EQ(exit_status.get(), 0) << server.log();
}

TEST(ServerTest, AFailedWriteStopsAllLaterOnesAndTurnsHealth) {
  const TempDir scratch;
  const std::vector<std::string> flags = {"--data-dir", scratch / "data"};
  uint64_t acknowledged = 0;
  {
    ServerProcess server(flags);
    const Client client = Connect(server.address()).value();
    rlimit size = {.rlim_cur = 100'000, .rlim_max = RLIM_INFINITY};
    ASSERT_EQ(prlimit(server.pid(), RLIMIT_FSIZE, &size, nullptr), 0);
    const auto publish = [&] {
      return client.Publish({Update::PutEdge(std::string(4000, 'a'), "E", "b")}).status();
    };
    while (publish().ok()) ++acknowledged;
    size.rlim_cur = RLIM_INFINITY;
    ASSERT_EQ(prlimit(server.pid(), RLIMIT_FSIZE, &size, nullptr), 0);
    EXPECT_THAT(publish().ToString(), HasSubstr("cannot write to its store"));
    Eventually([&] { return !Serving(server.address()); });
    EXPECT_EQ(server.Terminate(), 1);
  }
  ServerProcess again(flags);
  EXPECT_EQ(Connect(again.address())->GetStatus()->sequence, acknowledged);
}

TEST(ServerTest, StartsFromABackupAndSharesNeitherDirectoryNorPort) {
  const TempDir scratch;
  ServerProcess server({"--data-dir", scratch / "data"});
  const Client client = Connect(server.address()).value();
  ASSERT_TRUE(client.Publish({Update::PutEdge("a", "E", "b")}).ok());
  ASSERT_EQ(client.Backup(scratch / "copy")->sequence, 1);
  ServerProcess restored({"--data-dir", scratch / "copy"});
  EXPECT_EQ(Connect(restored.address())->GetStatus()->edges, 1);

  ServerProcess same_directory({"--data-dir", scratch / "data"});
  EXPECT_EQ(same_directory.Wait(), 1);
  EXPECT_THAT(same_directory.log(), HasSubstr("in use by another server"));
  ServerProcess same_port({"--in-memory", "--listen", server.address()});
  EXPECT_EQ(same_port.Wait(), 1);
  EXPECT_THAT(same_port.log(), HasSubstr("cannot listen on"));
  EXPECT_THAT(same_port.log(), Not(HasSubstr("gRPC")));
}

TEST(ServerTest, TheCommandLineOverridesTheEnvironmentAndThatTheFile) {
  const TempDir scratch;
  const std::string config = scratch.Write("server.toml", R"(
data-dir = "/dev/null/unused"
log-format = "json"
work-limit = 1
max-producers = 1
max-id-bytes = "1KiB"
retain = "1h30m"
)");
  ServerProcess server({"--work-limit", "3"},
                       {"GRAPHSUB_SERVER_CONFIG=" + config, "GRAPHSUB_SERVER_WORK_LIMIT=2",
                        "GRAPHSUB_SERVER_MAX_PRODUCERS=2", "GRAPHSUB_SERVER_IN_MEMORY=true",
                        "GRAPHSUB_TLS_CERT=the-command's", "GRAPHSUB_SERVER_MAX_MEMROY=1"});
  ASSERT_NE(server.address(), "") << server.log();
  client::ServerStatus status = Connect(server.address())->GetStatus().value();
  EXPECT_EQ(status.limits["work-limit"], 3);
  EXPECT_EQ(status.limits["max-producers"], 2);
  EXPECT_EQ(status.limits["max-id-bytes"], 1024);
  EXPECT_EQ(status.limits["retain"], 5'400'000'000);
  EXPECT_FALSE(status.persistent);
  EXPECT_THAT(server.log(), HasSubstr("ignoring the variable GRAPHSUB_SERVER_MAX_MEMROY"));

  ServerProcess failing({"--config", config, "--data-dir", "/dev/null/\"\n"});
  EXPECT_EQ(failing.Wait(), 1);
  EXPECT_THAT(failing.log(), HasSubstr(R"("level":"error","message":"cannot use data directory )"
                                       R"(/dev/null/\"\u000a: )"));
}

TEST(ServerTest, RefusesWrongUsageWithStatus2) {
  const TempDir scratch;
  const std::vector<std::pair<std::vector<std::string>, std::string>> cases = {
      {{"--in-memory", "--data-dir", scratch / "data"}, "not both"},
      {{"--retain", "7"}, "expected a duration"},
      {{"--max-memory", "-1GB"}, "expected a size"},
      {{"--work-limit", "-1"}, "expected a whole number"},
      {{"--listen", "7420"}, "HOST:PORT"},
      {{"--listen", "0.0.0.0:0"}, "--insecure"},
      {{"--listen", "[::]:0", "--tokens", scratch.Write("tokens", "a admin t")}, "--insecure"},
      {{"--tokens", scratch / "absent"}, "No such file"},
      {{"--tokens", ""}, "expected a file"},
      {{"--tls-cert", scratch.Write("cert", "text"), "--tls-key", scratch / "cert"}, "no PEM"},
      {{"--config", scratch.Write("config", "work-limt = 1")}, "work-limt"},
  };
  for (const auto& [flags, message] : cases) {
    ServerProcess server(flags);
    ASSERT_EQ(server.address(), "") << message;
    EXPECT_EQ(server.Wait(), 2);
    EXPECT_THAT(server.log(), HasSubstr(message));
  }
}

// The server takes this short form of 127.0.0.1 for a name, so nothing is opened to a network.
TEST(ServerTest, InsecureAllowsAnAddressThatIsNotKnownToBeLoopback) {
  ServerProcess refused({"--in-memory", "--listen", "127.1:0"});
  EXPECT_EQ(refused.Wait(), 2);
  ServerProcess allowed({"--in-memory", "--listen", "127.1:0", "--insecure"});
  ASSERT_NE(allowed.address(), "") << allowed.log();
  EXPECT_TRUE(Serving("127.0.0.1:" + std::to_string(allowed.port())));
}

class AccessTest : public testing::Test {
 public:
  AccessTest() {
    Issue("ca", "");
    for (const char* name : {"server", "ann", "bob"}) {
      Issue(name, "-CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1");
    }
    Issue("stranger", "");
  }

  void Issue(const std::string& name, const std::string& options) const {
    const std::string command = "cd '" + scratch / "" +
                                "' && openssl req -x509 -newkey ec -nodes -days 2 " + options +
                                " -pkeyopt ec_paramgen_curve:P-256 -subj /CN=" + name +
                                " -keyout " + name + ".key -out " + name + ".pem 2>openssl.log";
    ASSERT_EQ(std::system(command.c_str()), 0) << ReadFile(scratch / "openssl.log");
  }

  void Start(const std::string& flag, const std::string& file) {
    server.emplace(std::vector<std::string>{"--tls-cert", scratch / "server.pem", "--tls-key",
                                            scratch / "server.key", "--log-level", "debug", flag,
                                            file});
  }

  absl::StatusOr<Client> As(const std::string& certificate, const std::string& token = "") {
    client::TlsOptions tls = {.ca_file = scratch / "ca.pem"};
    if (!certificate.empty()) {
      tls.cert_file = scratch / (certificate + ".pem");
      tls.key_file = scratch / (certificate + ".key");
    }
    return Connect(server->address(), {.tls = tls, .token = token});
  }

  TempDir scratch;
  std::optional<ServerProcess> server;
  const client::Subscription durable = {.pattern = kEdges, .name = "d", .durable = true};
};

TEST_F(AccessTest, TokensGiveRolesAndAreNeverLogged) {
  Start("--tokens", scratch.Write("tokens",
                                  "backlog publish secret-1\nann subscribe secret-2\n"
                                  "bob subscribe secret-3\nroot admin secret-4\n"));
  EXPECT_FALSE(Connect(server->address()).ok());
  EXPECT_TRUE(absl::IsUnauthenticated(As("").status()));
  EXPECT_TRUE(absl::IsUnauthenticated(As("", "secret-5").status()));
  const Client backlog = As("", "secret-1").value();
  const Client ann = As("", "secret-2").value();
  const Client bob = As("", "secret-3").value();
  const Client root = As("", "secret-4").value();
  const Update edge = Update::PutEdge("a", "E", "b");
  EXPECT_TRUE(backlog.Publish({edge}).ok());
  EXPECT_TRUE(ann.Subscribe(durable).ok());
  client::Publisher publisher = ann.NewPublisher();
  ASSERT_TRUE(publisher.Add(edge).ok());
  for (const absl::Status& status :
       {ann.Publish({edge}).status(), publisher.Flush(), ann.GetProducer("p").status(),
        ann.Backup(scratch / "copy").status(), backlog.Subscribe({.pattern = kEdges}).status(),
        backlog.Query(kEdges).status(), backlog.Explain(kEdges).status(),
        backlog.ListSubscriptions().status(), backlog.DropSubscription("x").status(),
        bob.Subscribe(durable).status(), bob.ExplainSubscription("d").status(),
        bob.DropSubscription("d").status()}) {
    EXPECT_TRUE(absl::IsPermissionDenied(status)) << status;
  }
  EXPECT_TRUE(root.Backup(scratch / "copy").ok());
  EXPECT_TRUE(root.DropSubscription("d").ok());
  EXPECT_THAT(server->log(), Not(HasSubstr("secret-")));
}

TEST_F(AccessTest, ClientCertificatesNameTheOwner) {
  Start("--tls-client-ca", scratch / "ca.pem");
  EXPECT_FALSE(As("").ok());
  EXPECT_FALSE(As("stranger").ok());
  const Client ann = As("ann").value();
  EXPECT_TRUE(ann.Subscribe(durable).ok());
  EXPECT_EQ(ann.ListSubscriptions()->at(0).owner, "ann");
  EXPECT_TRUE(absl::IsPermissionDenied(As("bob")->Subscribe(durable).status()));
  EXPECT_TRUE(absl::IsPermissionDenied(As("bob")->DropSubscription("d").status()));
}

}  // namespace
}  // namespace graphsub::e2e
