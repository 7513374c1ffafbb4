// Rank-1 lattices in base 2, in the order of the radical inverse so that they can be doubled
// (Hickernell, Hong, L'Ecuyer and Lemieux 2000), randomly shifted and folded by the tent transform.
#include <array>
#include <cmath>
#include <utility>

#include "design/designs.h"

namespace mk {
namespace {

uint32_t reverse_bits(uint32_t x) {
  x = ((x >> 1) & 0x55555555U) | ((x & 0x55555555U) << 1);
  x = ((x >> 2) & 0x33333333U) | ((x & 0x33333333U) << 2);
  x = ((x >> 4) & 0x0F0F0F0FU) | ((x & 0x0F0F0F0FU) << 4);
  x = ((x >> 8) & 0x00FF00FFU) | ((x & 0x00FF00FFU) << 8);
  return (x >> 16) | (x << 16);
}

class Lattice : public Design {
 public:
  Lattice(Stage stage, std::vector<uint32_t> generator, Key key)
      : Design(std::move(stage), generator.size(), {}),
        generator_(std::move(generator)),
        key_(key) {
    for (uint32_t i = 0; i < kTile; ++i) reversed_[i] = reverse_bits(i);
  }

  void fill(uint64_t first, Block u, Block /*weights*/, Workspace& /*workspace*/) const override {
    stage().for_each_run(first, u.rows, [&](const Stage::Run& run) {
      for (size_t j = 0; j < dim(); ++j) {
        const uint64_t shift = Generator(key_, j, run.group).bits();
        for (size_t done = 0; done < run.count;) {
          const size_t skip = (run.index + done) % kTile;
          const size_t count = std::min(kTile - skip, run.count - done);
          const uint32_t high = reverse_bits(run.index + done - skip) * generator_[j];
          kernels().tent(reversed_.data() + skip, count, generator_[j],
                         shift + (uint64_t{high} << 32), u.column(j) + run.row + done);
          done += count;
        }
      }
    });
  }

 private:
  std::vector<uint32_t> generator_;
  std::array<uint32_t, kTile> reversed_{};
  Key key_;
};

// The worst-case error of a lattice in a weighted Korobov space is the mean over its points of a
// product over coordinates. Points k and N - k have the same product, so half of them suffice.
class Criterion {
 public:
  explicit Criterion(unsigned bits) : bits_(bits), products_(size_t{1} << (bits - 1), 1.0) {}

  // Lower is better. The points 0 and N/2 are the same for every odd z.
  double score(uint32_t z) const {
    return kernels().lattice_score(products_.data(), products_.size(), step(z));
  }

  void include(uint32_t z, size_t coordinate) {
    for_each_factor(z, coordinate, [](double& product, double factor) { product *= factor; });
  }
  void exclude(uint32_t z, size_t coordinate) {
    for_each_factor(z, coordinate, [](double& product, double factor) { product /= factor; });
  }

 private:
  uint64_t step(uint32_t z) const { return uint64_t{z} << (64 - bits_); }

  template <class Update>
  void for_each_factor(uint32_t z, size_t coordinate, const Update& update) {
    const double weight = 6.0 / static_cast<double>(coordinate + 1);
    for (size_t k = 0; k < products_.size(); ++k) {
      const double x = static_cast<double>(static_cast<int64_t>((k * step(z)) >> 11)) * 0x1p-53;
      update(products_[k], 1 + weight * (x * (x - 1) + 1.0 / 6));
    }
  }

  unsigned bits_;
  std::vector<double> products_;
};

// Component by component, the best of some odd candidates (Sinescu and L'Ecuyer 2010). Scores that
// differ by rounding alone count as equal, so that every processor finds the same vector.
void choose(std::vector<uint32_t>& z, unsigned old_bits, unsigned bits, void (*poll)()) {
  const uint32_t kept = std::max(old_bits, 1U);
  const uint32_t choices = 1U << (bits - kept);
  const uint32_t tries = std::min(choices, bits <= 14 ? 64U : 32U);
  Criterion criterion(bits);
  for (size_t j = 0; j < (old_bits > 0 ? z.size() : 1); ++j) criterion.include(z[j], j);
  for (size_t j = 1; j < z.size(); ++j) {
    if (old_bits > 0) criterion.exclude(z[j], j);
    Generator generator({0, 0}, j, bits);
    const uint32_t low = z[j] & ((1U << kept) - 1);
    double best = 0;
    for (uint32_t t = 0; t < tries; ++t) {
      const uint32_t candidate = low | (tries == choices ? t : generator.below(choices)) << kept;
      const double score = criterion.score(candidate);
      if (t > 0 && score > best - std::ldexp(1.0, static_cast<int>(bits) - 50)) continue;
      best = score;
      z[j] = candidate;
    }
    criterion.include(z[j], j);
    poll();
  }
}

}  // namespace

DesignPtr make_lattice(Stage stage, std::vector<uint32_t> generator, Key key) {
  return std::make_shared<Lattice>(std::move(stage), std::move(generator), key);
}

std::vector<uint32_t> construct_lattice(std::vector<uint32_t> z, unsigned old_bits, unsigned bits,
                                        void (*poll)()) {
  // Past this size a search would need much memory, and further bits are random.
  constexpr unsigned kSearched = 22;
  if (old_bits == 0) std::fill(z.begin(), z.end(), 1U);
  const unsigned searched = std::min(bits, kSearched);
  if (searched > std::max(old_bits, 1U) && z.size() > 1) choose(z, old_bits, searched, poll);
  for (unsigned bit = std::max(old_bits, kSearched); bit < bits; ++bit) {
    for (size_t j = 1; j < z.size(); ++j) z[j] |= (Generator({0, 0}, j, bit).word() & 1U) << bit;
  }
  return z;
}

}  // namespace mk
