// The broker on RocksDB: faults of the disk, refused directories, backups and the stored format.

#include <filesystem>
#include <fstream>
#include <map>
#include <mutex>
#include <set>

#include "rocksdb/env.h"
#include "server/disk/rocks_store.h"
#include "tests/e2e/temp_dir.h"
#include "tests/e2e/workload.h"
#include "tests/server/fixture.h"

namespace graphsub::server {
namespace {

namespace fs = std::filesystem;

// A file system whose disk fills up after some appends, and which knows what was synced.
class FaultyEnv final : public rocksdb::EnvWrapper {
 public:
  FaultyEnv() : EnvWrapper(Default()) {}

  // The last of them is cut short. If `silently`, only syncs fail: the power is going.
  void FailAfter(int appends, bool silently) {
    const std::lock_guard lock(mutex_);
    appends_left_ = appends;
    silently_ = silently;
  }

  // Returns how many bytes were lost.
  uint64_t LoseUnsynced() {
    uint64_t lost = 0;
    for (const auto& [path, synced] : std::exchange(synced_, {})) {
      if (!fs::exists(path)) continue;
      lost += fs::file_size(path) - synced;
      fs::resize_file(path, synced);
    }
    return lost;
  }

  rocksdb::Status NewWritableFile(const std::string& path,
                                  std::unique_ptr<rocksdb::WritableFile>* result,
                                  const rocksdb::EnvOptions& options) override {
    std::unique_ptr<rocksdb::WritableFile> real;
    rocksdb::Status status = target()->NewWritableFile(path, &real, options);
    if (status.ok()) *result = std::make_unique<File>(*this, path, std::move(real));
    const std::lock_guard lock(mutex_);
    synced_[path] = 0;
    return status;
  }

 private:
  class File final : public rocksdb::WritableFileWrapper {
   public:
    File(FaultyEnv& env, std::string path, std::unique_ptr<WritableFile> real)
        : WritableFileWrapper(real.get()),
          env_(env),
          path_(std::move(path)),
          real_(std::move(real)) {}

    rocksdb::Status Append(const rocksdb::Slice& data) override {
      const std::lock_guard lock(env_.mutex_);
      if (--env_.appends_left_ > 0 || env_.silently_) return real_->Append(data);
      if (env_.appends_left_ == 0) real_->Append({data.data(), data.size() / 2});
      return rocksdb::Status::NoSpace("the disk is full");
    }
    rocksdb::Status Append(const rocksdb::Slice& data,
                           const rocksdb::DataVerificationInfo&) override {
      return Append(data);
    }
    rocksdb::Status Sync() override {
      const std::lock_guard lock(env_.mutex_);
      if (env_.appends_left_ <= 0) return rocksdb::Status::IOError("the disk is gone");
      env_.synced_[path_] = real_->GetFileSize();
      return rocksdb::Status::OK();
    }
    rocksdb::Status Fsync() override { return Sync(); }

   private:
    FaultyEnv& env_;
    std::string path_;
    std::unique_ptr<WritableFile> real_;
  };

  std::mutex mutex_;
  int appends_left_ = std::numeric_limits<int>::max();
  bool silently_ = false;
  std::map<std::string, uint64_t> synced_;
};

std::map<std::string, std::pair<fs::file_time_type, std::string>> Contents(const fs::path& path) {
  std::map<std::string, std::pair<fs::file_time_type, std::string>> contents;
  for (const fs::directory_entry& file : fs::directory_iterator(path)) {
    contents[file.path().filename()] = {file.last_write_time(), e2e::ReadFile(file)};
  }
  return contents;
}

fs::path FileEndingIn(const fs::path& directory, const std::string& extension) {
  for (const fs::directory_entry& file : fs::directory_iterator(directory)) {
    if (file.path().extension() == extension && file.file_size() > 0) return file;
  }
  ADD_FAILURE() << "no " << extension;
  return {};
}

void FlipMiddleByte(const fs::path& path) {
  std::string bytes = e2e::ReadFile(path);
  bytes[bytes.size() / 2] ^= 1;
  std::ofstream(path, std::ios::binary) << bytes;
}

class StoreTest : public BrokerFixture {
 public:
  ~StoreTest() override { broker.reset(); }

  absl::Status Open(const std::string& name, rocksdb::Env* env = nullptr) {
    broker.reset();
    absl::StatusOr<std::unique_ptr<RecordStore>> store = OpenRocksStore(scratch / name, env);
    if (!store.ok()) return store.status();
    absl::StatusOr<std::unique_ptr<Broker>> opened = Broker::Open(options, *std::move(store));
    if (!opened.ok()) return opened.status();
    broker = *std::move(opened);
    client.broker = broker.get();
    return absl::OkStatus();
  }

  uint64_t BackUp(const std::string& name) {
    const Backup backup =
        Await<Backup>([&](auto reply) { broker->StartBackup(std::move(reply)); }).value();
    Publish({"written X meanwhile"});
    fs::create_directory(scratch / name);
    uint64_t bytes = 0;
    for (std::string file, data; backup.files->Read(file, data).value(); bytes += data.size()) {
      std::ofstream(fs::path(scratch / name) / file, std::ios::binary | std::ios::app) << data;
    }
    EXPECT_EQ(bytes, backup.files->total_bytes());
    return backup.sequence;
  }

  e2e::TempDir scratch;
};

TEST_F(StoreTest, AFullDiskOrLostUnsyncedWritesBreakNoGuarantee) {
  options.checkpoint_bytes = 0;
  std::mt19937_64 random(1);
  history::History run;
  history::Watcher watcher("w", true);
  uint64_t seen = 0;
  uint64_t lost_bytes = 0;
  const auto publish = [&] {
    if (run.batches.empty() || !run.batches.back().answers.empty()) {
      run.batches.push_back(history::RandomBatch("p", run.batches.size() + 1, random));
    }
    const absl::StatusOr<v1::Receipt> receipt = client.Publish(ToMessage(run.batches.back()));
    if (!receipt.ok()) return Why(receipt);
    run.batches.back().answers.push_back(history::ToAnswer(*receipt));
    seen = receipt->last_sequence();
    return Why(receipt);
  };
  for (int round = 0; round < 10; ++round) {
    const bool power_loss = round % 2 == 0;
    FaultyEnv env;
    ASSERT_EQ(Why(Open("data", &env)), "OK");
    run.restarts.push_back(
        {std::max(seen, watcher.greatest_sequence()), client.Status().sequence()});
    {
      const std::jthread reading([&, reader = client.Subscribe(watcher.Begin())]() mutable {
        while (const auto response = reader.Next()) EXPECT_TRUE(watcher.Record(*response));
      });
      env.FailAfter(static_cast<int>(random() % 60) + 1, power_loss);
      while (publish() == "OK") {
      }
      env.FailAfter(std::numeric_limits<int>::max(), false);
      EXPECT_EQ(publish(), "STORAGE_FAILED");
      env.FailAfter(0, power_loss);
    }
    broker.reset();
    if (power_loss) lost_bytes += env.LoseUnsynced();
  }
  EXPECT_GT(lost_bytes, 0);

  ASSERT_EQ(Why(Open("data")), "OK");
  ASSERT_EQ(publish(), "OK");
  run.final_sequence = client.Status().sequence();
  run.final_edges = client.Status().edges();
  Reader reader = client.Subscribe(watcher.Begin(run.final_sequence));
  while (const auto response = reader.Next()) EXPECT_TRUE(watcher.Record(*response));
  watcher.ReachedTheEnd();
  run.sessions = watcher.sessions();
  EXPECT_THAT(history::Check(run, history::Models()), IsEmpty());
}

TEST_F(StoreTest, RefusesADirectoryThatIsDamagedOrNewerAndLeavesItUntouched) {
  ASSERT_EQ(Why(Open("data")), "OK");
  Publish(Star(2000));
  ASSERT_EQ(Why(Open("data")), "OK");
  for (const std::string& line : Star(20, "X")) Publish({line});
  fs::copy(scratch / "data", scratch / "crashed");  // With records in a table and in the log.

  using Harm = std::function<void(const fs::path&)>;
  const std::vector<std::pair<Harm, std::string>> cases = {
      {[](auto& dir) { FlipMiddleByte(FileEndingIn(dir, ".sst")); }, "damaged"},
      {[](auto& dir) { FlipMiddleByte(FileEndingIn(dir, ".log")); }, "damaged"},
      {[](auto& dir) { fs::resize_file(FileEndingIn(dir, ".log"), 300); }, "damaged"},
      {[](auto& dir) { fs::remove(FileEndingIn(dir, ".log")); }, "damaged"},
      {[](auto& dir) { fs::remove(FileEndingIn(dir, ".sst")); }, "damaged"},
      {[](auto& dir) { fs::remove(dir / "CURRENT"); }, "damaged"},
      {[](auto& dir) { fs::remove(dir / "SYNCED"); }, "damaged"},
      {[](auto& dir) { fs::remove(dir / "FORMAT"); }, "no FORMAT file"},
      {[](auto& dir) { std::ofstream(dir / "FORMAT") << "?"; }, "damaged"},
      {[](auto& dir) { std::ofstream(dir / "FORMAT") << "graphsub store, format 3\n"; }, "newer"},
  };
  for (size_t i = 0; i < cases.size(); ++i) {
    const std::string name = std::to_string(i);
    fs::copy(scratch / "crashed", scratch / name);
    cases[i].first(scratch / name);
    const auto before = Contents(scratch / name);
    EXPECT_THAT(Why(Open(name)), HasSubstr(cases[i].second)) << i;
    EXPECT_TRUE(Contents(scratch / name) == before) << i;
  }
  ASSERT_EQ(Why(Open("crashed")), "OK");
  EXPECT_EQ(client.Status().edges(), 2020);
  EXPECT_THAT(Why(OpenRocksStore(scratch / "crashed")), HasSubstr("in use"));
}

TEST_F(StoreTest, ABackupStartsAndAcceptsOnlyCursorsThatItHolds) {
  ASSERT_EQ(Why(Open("data")), "OK");
  Resume();
  Publish({"a E b"});
  ASSERT_EQ(Why(Open("data")), "OK");
  Publish({"a E c"});
  const std::string original = client.Status().store_id();
  EXPECT_EQ(BackUp("backup"), 2);

  ASSERT_EQ(Why(Open("backup")), "OK");
  const std::string restored = client.Status().store_id();
  EXPECT_NE(restored, original);
  Publish({"a E d"});
  ASSERT_EQ(Why(Open("backup")), "OK");
  EXPECT_EQ(client.Status().store_id(), restored);
  const auto resume = [&](const std::string& after) {
    return client.Subscribe(kEdges, kDurable + after, "store_id: '" + original + "'");
  };
  EXPECT_THAT(resume("after_sequence: 1").Events(3), ElementsAre("synced 1", "+2 a c.", "+3 a d."));
  EXPECT_EQ(resume("after_sequence: 3").End(), "WRONG_STORE @0");
}

// The directory must never change: it stands for the stores that users have. It holds a record of
// every kind, in a table file and in a write-ahead log.
TEST_F(StoreTest, OpensAStoreOfFormat1) {
  fs::copy("tests/server/format-1", scratch / "old");
  std::set<char> tables;
  ASSERT_TRUE(OpenRocksStore(scratch / "old")
                  .value()
                  ->Scan({"", "~"},
                         [&](std::string_view key, auto) {
                           tables.insert(key[0]);
                           return true;
                         })
                  .ok());
  EXPECT_EQ(std::string(tables.begin(), tables.end()), "cehiklpst");
  const auto format = [&] {
    std::ifstream file(scratch / "old/FORMAT");
    std::string line;
    std::getline(file, line);
    return line;
  };
  EXPECT_EQ(format(), "graphsub store, format 1") << "reading must not upgrade it";
  options.limits.event_retention = {};
  ASSERT_EQ(Why(Open("old")), "OK");
  const v1::GetStatusResponse status = client.Status();
  EXPECT_EQ(status.sequence(), 47);
  EXPECT_EQ(status.clock_micros(), 200'000'000);
  EXPECT_THAT(*client.Query("MATCH (v)"), ElementsAre("a", "alone", "b", "c", "m", "n"));
  EXPECT_THAT(*client.Query("MATCH (v:L {p: 1})"), ElementsAre("alone"));
  EXPECT_THAT(*client.Query("MATCH (:M)-[e:T {q: ['s', 1.5, true]}]->() RETURN e.id, e.time"),
              ElementsAre("i time_micros: 150000000"));
  EXPECT_EQ(client.Producer("p").number(), 7);
  EXPECT_EQ(client.Producer("p").cursor(), "offset");

  const std::string pattern = "MATCH (a {id: $who})-[:E]->(b)";
  const std::string who = "parameters { key: 'who' value { string_value: 'a' } } ";
  EXPECT_THAT(Resume(who + "after_sequence: 0", pattern), ElementsAre("EVENTS_GONE @0"));
  Publish({"-a E b"});
  EXPECT_EQ(format(), "graphsub store, format 2");
  EXPECT_THAT(Resume(who, pattern), ElementsAre("synced 43", "+45 a c.", "-46 a old.", "-48 a b."));
  EXPECT_EQ(client.List().subscriptions(0).owner(), "ann");
}

}  // namespace
}  // namespace graphsub::server
