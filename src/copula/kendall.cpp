#include "copula/kendall.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace mk {

using std::size_t;

Ranking::Ranking(const double* x, size_t n) : order(n), level(n) {
  std::iota(order.begin(), order.end(), 0U);
  std::sort(order.begin(), order.end(), [x](size_t a, size_t b) { return x[a] < x[b]; });
  size_t below = 0;
  for (size_t i = 0; i < n; ++i) {
    if (i == 0 || x[order[i]] != x[order[i - 1]]) {
      below = i;
      ++levels;
    }
    level[order[i]] = static_cast<std::uint32_t>(levels - 1);
    untied_pairs += static_cast<double>(below);
  }
}

// A Fenwick tree counts the points seen so far at each level of y. A run of tied x is scored
// before any of it is entered.
double kendall_score(const Ranking& x, const Ranking& y) {
  const size_t n = x.order.size();
  std::vector<std::uint32_t> tree(y.levels + 1);
  std::vector<std::uint32_t> at_level(y.levels);
  std::int64_t score = 0;
  for (size_t first = 0, end = 0; first < n; first = end) {
    for (; end < n && x.level[x.order[end]] == x.level[x.order[first]]; ++end) {
      const size_t level = y.level[x.order[end]];
      std::int64_t below = 0;
      for (size_t node = level; node > 0; node &= node - 1) below += tree[node];
      score += 2 * below + at_level[level] - static_cast<std::int64_t>(first);
    }
    for (size_t i = first; i < end; ++i) {
      const size_t level = y.level[x.order[i]];
      ++at_level[level];
      for (size_t node = level + 1; node <= y.levels; node += node & (~node + 1)) ++tree[node];
    }
  }
  return static_cast<double>(score);
}

double kendall_tau(const Ranking& x, const Ranking& y) {
  return kendall_score(x, y) / std::sqrt(x.untied_pairs * y.untied_pairs);
}

}  // namespace mk
