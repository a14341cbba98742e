#include "core/trie/trie.h"

#include <algorithm>
#include <utility>

#include "core/value/check.h"

namespace graphsub::core {
namespace {

constexpr uint32_t kSmallView = 64;
constexpr uint32_t kReviewGrowth = 4;

}  // namespace

Trie::Trie(const Adjacency& adjacency, const Window& window, BlockPool& pool)
    : adjacency_(adjacency), window_(window), pool_(pool), waiting_(pool) {
  everything_.serial = next_serial_++;
}

void Trie::OpenRoot(Node& root) {
  root.serial = next_serial_++;
  ++node_count_;
}

void Trie::CloseRoot(Node& root) {
  GRAPHSUB_CHECK(root.arcs.empty());
  --node_count_;
  view_entries_ -= root.view.size();
  root.view.Clear(pool_);
}

void Trie::Enter(Node& node, VertexId vertex, uint32_t reasons) {
  if (!node.view.Increment(vertex, pool_, reasons)) return;
  ++view_entries_;
  if (node.parent != nullptr && node.view.size() / kReviewGrowth >= node.reviewed_size) {
    node.reviewed_size = node.view.size();
    ++node.holds;
    grown_.push_back(&node);
  }
  for (uint32_t i = 0; i < node.arcs.size(); ++i) {
    const Step step = node.arcs.keys()[i];
    const ArcId id = node.arcs.value_at(i);
    waiting_.Add(vertex, step, id, 0);
    for (Node* child : arcs_[id].children) {
      window_.ForEachNeighbour(vertex, step,
                               [&](VertexId next, uint32_t edges) { Enter(*child, next, edges); });
    }
  }
}

void Trie::Leave(Node& node, VertexId vertex, uint32_t reasons) {
  if (!node.view.Decrement(vertex, pool_, reasons)) return;
  --view_entries_;
  for (uint32_t i = 0; i < node.arcs.size(); ++i) {
    const Step step = node.arcs.keys()[i];
    const ArcId id = node.arcs.value_at(i);
    waiting_.Remove(vertex, step, id);
    for (Node* child : arcs_[id].children) {
      window_.ForEachNeighbour(vertex, step,
                               [&](VertexId next, uint32_t edges) { Leave(*child, next, edges); });
    }
  }
}

const Arc* Trie::FindArc(const Node& node, Step step) const {
  const uint32_t position = node.arcs.Find(step);
  return position == IdMap::kAbsent ? nullptr : &arcs_[node.arcs.value_at(position)];
}

Node* Trie::FindChild(const Node& parent, const Steps& steps) const {
  const Arc* arc = FindArc(parent, steps.front());
  if (arc == nullptr) return nullptr;
  const auto* found = std::ranges::find(arc->children, steps, &Node::steps);
  return found == arc->children.end() ? nullptr : *found;
}

Node& Trie::HoldChild(Node& parent, const Steps& steps) {
  Node* child = FindChild(parent, steps);
  if (child == nullptr) {
    child = new Node{.parent = &parent, .steps = steps, .serial = next_serial_++};
    ++node_count_;
    const auto follow = [&](VertexId vertex, Step step) {
      window_.ForEachNeighbour(vertex, step, [&](VertexId next, uint32_t edges) {
        child->view.Increment(next, pool_, edges);
      });
    };
    for (const Step step : steps) {
      arcs_[OpenArc(parent, step)].children.push_back(child);
      adjacency_.lists().ForEachLoaded(parent.view.keys(), step,
                                       [&](VertexId vertex) { follow(vertex, step); });
      if (&parent != &everything_) continue;
      for (VertexId vertex = 0; vertex < adjacency_.lists().limit(); ++vertex) follow(vertex, step);
    }
    view_entries_ += child->view.size();
    child->reviewed_size = std::max(child->view.size(), kSmallView);
  }
  ++child->holds;
  return *child;
}

void Trie::Release(Node& child) {
  --child.holds;
  DeleteIfUnused(child);
}

ArcId Trie::AddUse(Node& node, Step step, Use use) {
  const ArcId id = OpenArc(node, step);
  *use.position = static_cast<uint32_t>(arcs_[id].uses.size());
  arcs_[id].uses.push_back(use);
  return id;
}

void Trie::RemoveUse(ArcId arc, uint32_t position) {
  std::vector<Use>& uses = arcs_[arc].uses;
  uses[position] = uses.back();
  *uses[position].position = position;
  uses.pop_back();
  Node& node = *arcs_[arc].node;
  CloseIfUnused(arc);
  DeleteIfUnused(node);
}

ArcId Trie::OpenArc(Node& node, Step step) {
  const uint32_t position = node.arcs.Find(step);
  if (position != IdMap::kAbsent) return node.arcs.value_at(position);
  const ArcId id = arcs_.Add({.node = &node, .step = step, .serial = next_serial_++});
  node.arcs.Add(step, id, pool_);
  waiting_.ForEachLoaded(node.view.keys(), step,
                         [&](VertexId vertex) { waiting_.Add(vertex, step, id, 0); });
  CountArc(step, 1);
  return id;
}

void Trie::CountArc(Step step, int count) {
  const TypeId type = TypeOf(step);
  if (step >= kFirstVertexStep) {
    vertex_arcs_ += count;
  } else if (type == kAnyType) {
    any_type_arcs_ += count;
  } else {
    if (type >= arcs_by_type_.size()) arcs_by_type_.resize(type + 1);
    arcs_by_type_[type] += count;
  }
}

void Trie::CloseIfUnused(ArcId id) {
  const Arc& arc = arcs_[id];
  if (!arc.uses.empty() || !arc.children.empty()) return;
  waiting_.ForEachLoaded(arc.node->view.keys(), arc.step,
                         [&](VertexId vertex) { waiting_.Remove(vertex, arc.step, id); });
  arc.node->arcs.RemoveAt(arc.node->arcs.Find(arc.step), pool_);
  CountArc(arc.step, -1);
  arcs_.Remove(id);
}

void Trie::DeleteIfUnused(Node& child) {
  if (child.parent == nullptr || child.holds > 0 || !child.arcs.empty()) return;
  Node& parent = *child.parent;
  for (const Step step : child.steps) {
    const ArcId id = parent.arcs.value_at(parent.arcs.Find(step));
    auto& siblings = arcs_[id].children;
    siblings.erase(std::ranges::find(siblings, &child));
    CloseIfUnused(id);
  }
  CloseRoot(child);
  delete &child;
  DeleteIfUnused(parent);
}

void Trie::FindCrossings(const Edge& edge, std::vector<Crossing>& crossings) const {
  crossings.clear();
  for (const bool backward : {false, true}) {
    const VertexId from = backward ? edge.dst : edge.src;
    const VertexId to = backward ? edge.src : edge.dst;
    const auto add = [&](ArcId arc) { crossings.emplace_back() = {arc, from, to, backward}; };
    ForEachWaiting(from, MakeStep(edge.type, backward), add);
    if (any_type_arcs_ > 0) ForEachWaiting(from, MakeStep(kAnyType, backward), add);
  }
  for (const Crossing& crossing : crossings) {
    const Arc& arc = arcs_[crossing.arc];
    PrefetchItems(arc.uses.data(), arc.uses.size());
    for (const Node* child : arc.children) PrefetchLine(child);
  }
}

// A vertex that enters a view on the way reads its neighbours from the window, which already
// shows the change. Using only the earlier crossings so counts the new edge exactly once.
bool Trie::Link(std::span<const Crossing> crossings) {
  const uint64_t before = view_entries_;
  for (const Crossing& crossing : crossings) {
    for (const Node* child : arcs_[crossing.arc].children) {
      child->view.Prefetch(crossing.to);
      PrefetchLine(child->arcs.keys().data());
    }
  }
  for (const Crossing& crossing : crossings) {
    for (Node* child : arcs_[crossing.arc].children) Enter(*child, crossing.to);
  }
  return view_entries_ != before;
}

void Trie::Unlink(std::span<const Crossing> crossings) {
  for (const Crossing& crossing : crossings) {
    for (Node* child : arcs_[crossing.arc].children) Leave(*child, crossing.to);
  }
}

void Trie::CollectUsers(const Arc& arc, std::vector<Instance*>& users) const {
  for (const Use& use : arc.uses) users.push_back(use.instance);
  for (const Node* child : arc.children) {
    if (child->steps.front() == arc.step) CollectUsers(*child, users);
  }
}

void Trie::CollectUsers(const Node& node, std::vector<Instance*>& users) const {
  for (uint32_t i = 0; i < node.arcs.size(); ++i) CollectUsers(arcs_[node.arcs.value_at(i)], users);
}

void Trie::CollectUsersOfGrownNodes(std::vector<Instance*>& users) {
  for (Node* node : std::exchange(grown_, {})) {
    CollectUsers(*node, users);
    Release(*node);
  }
}

}  // namespace graphsub::core
