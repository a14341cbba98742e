#include "bench/generate/social_stream.h"

#include <algorithm>
#include <array>
#include <chrono>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "bench/generate/random.h"
#include "client/cpp/data/time.h"

namespace graphsub::bench {
namespace {

enum Kind : uint8_t { kPerson, kForum, kPost, kComment, kTag, kPlace, kCompany };

struct Names {
  const char* prefix;
  const char* label;
};
constexpr std::array<Names, 7> kNames = {{{"person:", "Person"},
                                          {"forum:", "Forum"},
                                          {"post:", "Post"},
                                          {"comment:", "Comment"},
                                          {"tag:", "Tag"},
                                          {"place:", "Place"},
                                          {"company:", "Company"}}};

constexpr size_t kTags = 16'000;
constexpr size_t kPlaces = 1'400;
constexpr size_t kCompanies = 8'000;
constexpr size_t kRecent = 5'000;  // Posts and comments that still get replies and likes.

struct Vertex {
  Kind kind;
  size_t number;
};

class Network {
 public:
  Network(const SocialOptions& options, std::ostream& out)
      : options_(options), out_(out), random_(options.seed), weights_(~options.seed) {}

  void Write() {
    out_ << "src,type,dst" << (options_.times ? ",time" : "")
         << (options_.labels ? ",src_label,dst_label" : "")
         << (options_.properties ? ",weight\n" : "\n");
    for (int i = 0; i < 20; ++i) Join();
    OpenForum();
    Post();
    Comment();
    while (written_ < options_.edges && out_) {
      const size_t activity = random_.Below(100);
      if (activity < 2) {
        Join();
      } else if (activity < 4) {
        OpenForum();
      } else if (activity < 16) {
        Befriend();
      } else if (activity < 26) {
        const Vertex forum{kForum, random_.Skewed(counts_[kForum])};
        EdgeOnce(forum, "HAS_MEMBER", Somebody());
      } else if (activity < 46) {
        Post();
      } else if (activity < 76) {
        Comment();
      } else {
        const Vertex fan = Somebody();
        EdgeOnce(fan, "LIKES", RecentMessage());
      }
    }
  }

 private:
  Vertex Create(Kind kind) { return {kind, counts_[kind]++}; }
  Vertex Somebody() { return {kPerson, random_.Skewed(counts_[kPerson])}; }

  Vertex RecentMessage() {
    const Kind kind = random_.Chance(0.6) ? kPost : kComment;
    if (counts_[kind] == 0) return {kPost, 0};
    return {kind, counts_[kind] - 1 - random_.Skewed(std::min(counts_[kind], kRecent))};
  }

  void AddTags(Vertex vertex, const char* type, size_t count) {
    size_t tag = random_.Skewed(kTags);
    for (size_t i = 0; i < count; ++i) {
      Edge(vertex, type, {kTag, tag});
      tag = (tag + 1 + random_.Below(50)) % kTags;  // Related topics have close numbers.
    }
  }

  void Join() {
    const Vertex person = Create(kPerson);
    homes_.push_back(random_.Skewed(kPlaces));
    friends_.emplace_back();
    Edge(person, "IS_LOCATED_IN", {kPlace, homes_.back()});
    Edge(person, "WORK_AT", {kCompany, random_.Skewed(kCompanies)});
    AddTags(person, "HAS_INTEREST", 1 + random_.Below(8));
  }

  // Half of all friendships close a triangle.
  void Befriend() {
    const Vertex person = Somebody();
    Vertex other{kPerson, random_.Below(counts_[kPerson])};
    if (random_.Chance(0.5) && !friends_[person.number].empty()) {
      other.number = random_.Pick(friends_[random_.Pick(friends_[person.number])]);
    }
    if (other.number == person.number || !EdgeOnce(person, "KNOWS", other)) return;
    friends_[person.number].push_back(other.number);
    friends_[other.number].push_back(person.number);
  }

  void OpenForum() {
    const Vertex forum = Create(kForum);
    moderators_.push_back(Somebody().number);
    Edge(forum, "HAS_MODERATOR", {kPerson, moderators_.back()});
    AddTags(forum, "HAS_TAG", 1 + random_.Below(3));
  }

  void Sign(Vertex message, size_t author) {
    Edge(message, "HAS_CREATOR", {kPerson, author});
    Edge(message, "IS_LOCATED_IN", {kPlace, homes_[author]});
    AddTags(message, "HAS_TAG", random_.Below(3));
  }

  // By the forum's moderator, or by a friend of theirs.
  void Post() {
    const Vertex forum{kForum, random_.Below(counts_[kForum])};
    size_t author = moderators_[forum.number];
    if (random_.Chance(0.5) && !friends_[author].empty()) author = random_.Pick(friends_[author]);
    const Vertex post = Create(kPost);
    Edge(forum, "CONTAINER_OF", post);
    Sign(post, author);
  }

  void Comment() {
    const Vertex parent = RecentMessage();
    const Vertex comment = Create(kComment);
    Edge(comment, "REPLY_OF", parent);
    Sign(comment, Somebody().number);
  }

  // For edges between existing vertices. The kinds of their ends tell their types apart.
  bool EdgeOnce(Vertex src, const char* type, Vertex dst) {
    const auto pack = [](Vertex vertex) { return (vertex.number * kNames.size()) + vertex.kind; };
    if (!seen_.emplace(pack(src), pack(dst)).second) return false;
    Edge(src, type, dst);
    return true;
  }

  void Edge(Vertex src, const char* type, Vertex dst) {
    if (written_ == options_.edges) return;
    line_.clear();
    absl::StrAppend(&line_, kNames[src.kind].prefix, src.number, ",", type, ",",
                    kNames[dst.kind].prefix, dst.number);
    if (options_.times) {
      constexpr client::Time kStart = std::chrono::sys_days(std::chrono::year(2020) / 1 / 1);
      const auto offset = std::chrono::milliseconds(100 * static_cast<int64_t>(written_));
      absl::StrAppend(&line_, ",", client::FormatTime(kStart + offset));
    }
    if (options_.labels) {
      absl::StrAppend(&line_, ",", kNames[src.kind].label, ",", kNames[dst.kind].label);
    }
    if (options_.properties) absl::StrAppend(&line_, ",", weights_.Below(100));
    line_ += '\n';
    out_ << line_;
    ++written_;
  }

  const SocialOptions& options_;
  std::ostream& out_;
  Random random_;
  Random weights_;  // Apart, so that properties do not change the edges.
  uint64_t written_ = 0;
  std::string line_;

  std::array<size_t, kNames.size()> counts_{};
  std::vector<size_t> homes_;
  std::vector<size_t> moderators_;
  std::vector<std::vector<size_t>> friends_;
  absl::flat_hash_set<std::pair<size_t, size_t>> seen_;
};

}  // namespace

void WriteSocialStream(const SocialOptions& options, std::ostream& out) {
  Network(options, out).Write();
}

}  // namespace graphsub::bench
