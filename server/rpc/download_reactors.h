#pragma once

// The calls that stream responses. Each has one step under way at a time (a write, or a wait for
// the broker), so they need no lock, and each deletes itself when gRPC is done with it.

#include <grpcpp/grpcpp.h>

#include <memory>
#include <utility>

#include "server/broker/broker.h"
#include "server/rpc/convert.h"

namespace graphsub::server {

// Fails a streaming call before it starts.
template <typename Reactor>
class RefusingReactor final : public Reactor {
 public:
  RefusingReactor(grpc::CallbackServerContext& context, const absl::Status& status) {
    this->Finish(ToGrpc(status, context));
  }
  void OnDone() override { delete this; }
};

// Sends what an outbox gives, for Subscribe, Query and Export.
class OutboxReactor final : public grpc::ServerWriteReactor<grpc::ByteBuffer> {
 public:
  OutboxReactor(grpc::CallbackServerContext& context, std::shared_ptr<Outbox> outbox)
      : context_(context), outbox_(std::move(outbox)) {
    Pump();
  }

  void OnWriteDone(bool ok) override {
    message_.Clear();
    if (!ok) OnCancel();
    Pump();
  }
  void OnCancel() override { outbox_->Close(absl::CancelledError("the client has gone")); }
  void OnDone() override { delete this; }

 private:
  void Pump() {
    Outbox::Next next = outbox_->Take([this] { Pump(); });
    if (next.kind == Outbox::Next::Kind::kMessage) {
      message_ = BufferOf(std::move(next.message));
      StartWrite(&message_);
    } else if (next.kind == Outbox::Next::Kind::kEnd) {
      Finish(ToGrpc(next.status, context_));
    }
  }

  grpc::CallbackServerContext& context_;
  const std::shared_ptr<Outbox> outbox_;
  grpc::ByteBuffer message_;
};

class BackupReactor final : public grpc::ServerWriteReactor<v1::BackupResponse> {
 public:
  BackupReactor(grpc::CallbackServerContext& context, Broker& broker) : context_(context) {
    broker.StartBackup([this](absl::StatusOr<Backup> backup) {
      if (!backup.ok()) {
        Finish(ToGrpc(backup.status(), context_));
        return;
      }
      files_ = std::move(backup->files);
      piece_.set_sequence(backup->sequence);
      piece_.set_total_bytes(files_->total_bytes());
      SendPiece();
    });
  }

  void OnWriteDone(bool ok) override {
    if (!ok) {
      Finish(grpc::Status::CANCELLED);
      return;
    }
    piece_.Clear();
    SendPiece();
  }
  void OnDone() override { delete this; }

 private:
  void SendPiece() {
    const absl::StatusOr<bool> more = files_->Read(*piece_.mutable_file(), *piece_.mutable_data());
    if (!more.ok() || !*more) {
      Finish(ToGrpc(more.status(), context_));
      return;
    }
    StartWrite(&piece_);
  }

  grpc::CallbackServerContext& context_;
  std::unique_ptr<StoreCopy> files_;
  v1::BackupResponse piece_;
};

}  // namespace graphsub::server
