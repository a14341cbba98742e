#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "client/files/layout.h"
#include "client/files/options.h"
#include "client/files/roles.h"

namespace graphsub::client::files {

// The cells of a table's first rows that are not empty, column by column.
using ColumnSamples = std::vector<std::vector<std::string_view>>;

// Decides what each column of a table means: by the options, else by its header, else by its
// position and first cells. Under --jq the program decides, and all columns are properties.
class Columns {
 public:
  absl::Status Assign(const Layout& layout, const ColumnSamples& samples,
                      const ReadOptions& options);

  std::span<Column> all() { return columns_; }
  std::span<const Column> all() const { return columns_; }
  std::optional<size_t> IndexOf(Role role) const;
  // It may have another role as well.
  std::optional<size_t> transaction_index() const { return transaction_index_; }
  const std::vector<std::string>& notes() const { return notes_; }
  const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  absl::Status Name(const Layout& layout, const ReadOptions& options);
  absl::Status Find(std::string_view flag, std::string_view wanted, Column*& found);
  absl::Status ApplyOptions(const ReadOptions& options);
  absl::Status DeclareTypes(const ReadOptions& options);
  absl::Status AssignRoles(const Layout& layout, const ColumnSamples& samples,
                           const ReadOptions& options);
  bool AssignApoc();
  void RejectDirections(const ColumnSamples& samples, const ReadOptions& options);
  absl::Status AssignByName(const RoleSpec& spec, const ReadOptions& options);
  void AssignByPair(const ReadOptions& options);
  void AssignByHabit(const ReadOptions& options);
  void AssignByPosition(const ColumnSamples& samples, const ReadOptions& options);
  absl::Status Check(const ReadOptions& options) const;
  void InferTypes(char separator, const ColumnSamples& samples, const ReadOptions& options);
  void AddHints(const ColumnSamples& samples, const ReadOptions& options);
  void WarnOfAmounts(const ColumnSamples& samples);

  bool Has(Role role) const { return IndexOf(role).has_value(); }
  bool HasEdges() const { return Has(Role::kSrc) || Has(Role::kDst); }
  std::string List() const;

  std::vector<Column> columns_;
  std::vector<std::string> notes_;
  std::vector<std::string> warnings_;
  std::optional<size_t> transaction_index_;
  size_t first_edge_column_ = 0;  // In APOC's files, the columns before it describe vertices.
};

}  // namespace graphsub::client::files
