#include "dist/combinatorial.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace mk {
namespace {

constexpr size_t kPollEvery = size_t{1} << 20;

}  // namespace

void random_permutation(Generator& generator, size_t n, int* out, size_t stride, Team::Poll poll) {
  for (size_t i = 0; i < n; ++i) {
    out[i * stride] = static_cast<int>(i + 1);
    std::swap(out[i * stride], out[generator.below(static_cast<uint32_t>(i + 1)) * stride]);
    if ((i + 1) % kPollEvery == 0) poll();
  }
}

std::vector<uint64_t> bernoulli_subset(Generator& generator, uint64_t slots, double p,
                                       Team::Poll poll) {
  std::vector<uint64_t> chosen;
  if (!(p > 0)) return chosen;
  const double mean = p * static_cast<double>(slots);
  chosen.reserve(static_cast<size_t>(mean + 6 * std::sqrt(mean * (1 - p))) + 1);
  const double log_miss = std::log1p(-p);
  for (uint64_t next = 0;;) {
    const double skip = std::log(generator.uniform()) / log_miss;
    if (!(skip < 0x1p63) || static_cast<uint64_t>(skip) >= slots - next) return chosen;
    next += static_cast<uint64_t>(skip);
    chosen.push_back(next++);
    if (chosen.size() % kPollEvery == 0) poll();
  }
}

// A Bernoulli subset is uniform given its size, so a slightly larger one is thinned.
std::vector<uint64_t> uniform_subset(Generator& generator, uint64_t slots, size_t size,
                                     Team::Poll poll) {
  std::vector<uint64_t> chosen;
  const double wanted = static_cast<double>(size) + 4 * std::sqrt(static_cast<double>(size));
  while (chosen.size() < size) {
    const double p = std::min(1.0, wanted / static_cast<double>(slots));
    chosen = bernoulli_subset(generator, slots, p, poll);
  }
  size_t kept = 0;
  for (size_t i = 0; i < chosen.size(); ++i) {
    const auto left = static_cast<uint32_t>(chosen.size() - i);
    if (generator.below(left) < size - kept) chosen[kept++] = chosen[i];
  }
  chosen.resize(size);
  return chosen;
}

Edge edge_in_slot(uint64_t slot, uint64_t vertices, bool directed) {
  if (directed) {
    const uint64_t from = slot / (vertices - 1);
    const uint64_t to = slot % (vertices - 1);
    return {static_cast<int>(from + 1), static_cast<int>(to + (to >= from ? 2 : 1))};
  }
  auto to = static_cast<uint64_t>(std::sqrt(2 * static_cast<double>(slot))) + 1;
  while (to * (to - 1) / 2 > slot) --to;
  while (to * (to + 1) / 2 <= slot) ++to;
  return {static_cast<int>(slot - to * (to - 1) / 2 + 1), static_cast<int>(to + 1)};
}

// Union by size with path splitting; a root holds minus its size.
std::vector<int> component_sizes(size_t vertices, const int* from, const int* to, size_t edges) {
  std::vector<int> parent(vertices, -1);
  const auto root = [&parent](int v) {
    while (parent[v] >= 0) {
      const int up = parent[v];
      if (parent[up] >= 0) parent[v] = parent[up];
      v = up;
    }
    return v;
  };
  for (size_t i = 0; i < edges; ++i) {
    int large = root(from[i] - 1);
    int small = root(to[i] - 1);
    if (large == small) continue;
    if (parent[large] > parent[small]) std::swap(large, small);
    parent[large] += parent[small];
    parent[small] = large;
  }
  std::vector<int> sizes;
  for (const int value : parent) {
    if (value < 0) sizes.push_back(-value);
  }
  return sizes;
}

}  // namespace mk
