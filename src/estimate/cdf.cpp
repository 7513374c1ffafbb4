#include "estimate/cdf.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <utility>

namespace mk {
namespace {

using std::size_t;
using std::uint64_t;

// Values and masses side by side.
struct Pairs {
  double* value;
  double* mass;

  Pairs from(size_t first) const { return {value + first, mass + first}; }
};

// A whole number that rises with the value.
uint64_t rank_of(double value) {
  value += 0.0;  // a negative zero ties with zero
  uint64_t bits = 0;
  std::memcpy(&bits, &value, sizeof bits);
  return bits ^ ((0 - (bits >> 63)) | uint64_t{1} << 63);
}

void sort_by_insertion(Pairs from, size_t n, Pairs to) {
  for (size_t i = 0; i < n; ++i) {
    const double value = from.value[i];
    const double mass = from.mass[i];
    size_t j = i;
    for (; j > 0 && to.value[j - 1] > value; --j) {
      to.value[j] = to.value[j - 1];
      to.mass[j] = to.mass[j - 1];
    }
    to.value[j] = value;
    to.mass[j] = mass;
  }
}

// Deals the pairs into buckets that split the range of their ranks evenly, and so on for each
// bucket that has many. Every level takes 5 bits or more off that range.
void sort_pairs(Pairs x, size_t n, Pairs spare) {
  constexpr size_t kFew = 32;
  constexpr size_t kMostBuckets = 2048;
  const auto [low, high] = std::minmax_element(x.value, x.value + n);
  const uint64_t least = rank_of(*low);
  const uint64_t range = rank_of(*high) - least;
  if (range == 0) return;
  const size_t buckets = std::clamp(2 * n, 2 * kFew, kMostBuckets);
  unsigned shift = 0;
  while (range >> shift >= buckets) ++shift;
  const auto bucket = [=](double value) { return (rank_of(value) - least) >> shift; };

  std::array<size_t, kMostBuckets + 1> next;  // NOLINT: only the buckets in use are cleared
  std::fill_n(next.begin(), buckets + 1, 0);
  for (size_t i = 0; i < n; ++i) ++next[bucket(x.value[i]) + 1];
  for (size_t b = 0; b < buckets; ++b) next[b + 1] += next[b];
  for (size_t i = 0; i < n; ++i) {
    const size_t place = next[bucket(x.value[i])]++;
    spare.value[place] = x.value[i];
    spare.mass[place] = x.mass[i];
  }
  for (size_t b = 0, first = 0; b < buckets; first = next[b++]) {
    if (next[b] - first > kFew) sort_pairs(spare.from(first), next[b] - first, x.from(first));
  }
  sort_by_insertion(spare, n, x);
}

}  // namespace

// The sums are in long double, as those of cumsum() are.
void accumulate_cdf(const Cdf& cdf) {
  if (cdf.n == 0) return;
  sort_pairs({cdf.value, cdf.mass}, cdf.n, {cdf.below, cdf.above});
  long double below = 0;
  long double above = 0;
  for (size_t i = 0, j = cdf.n - 1; i < cdf.n; ++i, --j) {
    below += cdf.mass[i];
    cdf.below[i] = static_cast<double>(below);
    cdf.above[j] = static_cast<double>(above);
    above += cdf.mass[j];
  }
}

}  // namespace mk
