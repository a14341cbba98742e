#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>

#include "absl/status/status.h"
#include "core/engine.h"
#include "server/base/options.h"
#include "server/store/record_store.h"
#include "server/store/records.pb.h"

namespace graphsub::server {

// Keeps the graph in the store, as a checkpoint and the batches applied since. A batch is logged
// as it was received, so it costs one write. Once checkpoint and log weigh more than twice the
// live graph, a new checkpoint is written in slices between batches, and then replaces both.
// Belongs to the engine's thread.
class Journal {
 public:
  // `writes` are those of the commit that is being filled.
  Journal(Engine& engine, const BrokerOptions& options, WriteSet& writes)
      : engine_(engine), options_(options), writes_(writes) {}

  // Rebuilds the graph in an engine that has no subscription, and changes its options. It calls
  // `reached` at the checkpoint's sequence and after each logged batch.
  absl::Status Recover(const RecordStore& store, absl::FunctionRef<absl::Status()> reached);

  // Each logs what was just applied.
  void Record(std::string batch, size_t updates, const ApplyResult& result);
  void RecordReplacement();

  bool BeginCheckpointIfDue();
  // Writes the next slice of one that is under way.
  void ContinueCheckpoint();
  // The engine runs one export at a time. False if it is in use; no checkpoint begins while lent.
  bool LendExporter() { return !next_ && !std::exchange(lent_, true); }
  void ReturnExporter() { lent_ = false; }
  bool checkpointing() const { return next_.has_value(); }

 private:
  absl::Status LoadCheckpoint(const RecordStore& store);
  absl::Status Replay(const RecordStore& store, absl::FunctionRef<absl::Status()> reached);
  absl::Status Redo(std::string_view key, const stored::LoggedBatch& logged,
                    EngineOptions& options);
  void Log(const stored::LoggedBatch& logged, size_t updates);
  bool CheckpointDue() const;
  void Export(const Update& update);
  void FlushChunk();

  Engine& engine_;
  const BrokerOptions& options_;
  WriteSet& writes_;

  stored::Checkpoint current_;
  uint64_t log_bytes_ = 0;
  size_t recent_updates_ = 0;  // Since the last slice.

  std::optional<stored::Checkpoint> next_;
  bool lent_ = false;
  uint64_t replaced_log_bytes_ = 0;
  stored::GraphChunk chunk_;
};

}  // namespace graphsub::server
