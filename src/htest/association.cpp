#include "htest/association.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

#include "htest/lanes.h"

namespace mk {
namespace {

// Fenwick's (1994) tree of running totals, with `Width` numbers at each position.
template <size_t Width>
class Fenwick {
 public:
  using Entry = std::array<double, Width>;

  Fenwick(double* memory, size_t size) : tree_(memory), size_(size) {
    std::fill_n(tree_, Width * size, 0.0);
  }

  void add(size_t position, const Entry& entry) {
    for (size_t i = position; i < size_; i |= i + 1) {
      for (size_t j = 0; j < Width; ++j) tree_[Width * i + j] += entry[j];
    }
  }

  Entry before(size_t position) const {
    Entry sum{};
    for (size_t i = position; i > 0; i &= i - 1) {
      for (size_t j = 0; j < Width; ++j) sum[j] += tree_[Width * (i - 1) + j];
    }
    return sum;
  }

 private:
  double* tree_;
  size_t size_;
};

// The mean distance from each value to all the values.
Values mean_distances(const Values& x, const Labels& order) {
  const auto n = static_cast<double>(x.size());
  const double total = std::accumulate(x.begin(), x.end(), 0.0);
  Values result(x.size());
  double before = 0;
  double seen = 0;
  for (const uint32_t row : order) {
    result[row] = ((2 * seen - n) * x[row] + total - 2 * before) / n;
    before += x[row];
    seen += 1;
  }
  return result;
}

// A column of `b` is read at random places, so it stays in the cache for a whole batch of
// arrangements, while the columns of `a` that meet it stream past.
class Quadratic final : public Resampler {
 public:
  Quadratic(Scheme scheme, const double* a, const double* b, size_t b_rows)
      : scheme_(std::move(scheme)), a_(a), b_(b), b_rows_(b_rows) {}

  double observed(Pulse& pulse) const override {
    double sum = 0;
    evaluate(scheme_.labels, 1, &sum, pulse);
    return sum;
  }

  size_t cost() const override { return scheme_.size() * (scheme_.size() / 4 + 8); }

  void draw(Key key, uint64_t group, size_t count, double* out, Pulse& pulse) const override {
    const size_t n = scheme_.size();
    Arranger arranger(scheme_, key, group * kGroup);
    Labels labels(count * n);
    for (size_t r = 0; r < count; ++r) std::copy_n(arranger.next().data(), n, &labels[r * n]);
    evaluate(labels, count, out, pulse);
  }

 private:
  void evaluate(const Labels& labels, size_t count, double* out, Pulse& pulse) const {
    const size_t n = scheme_.size();
    // If the labels are all different, the row that has each.
    Labels rows(count * n);
    for (size_t r = 0; r < count; ++r) {
      for (uint32_t i = 0; i < n; ++i) rows[(b_rows_ == n ? labels[r * n + i] : i) * count + r] = i;
    }
    const auto dot = lane_kernels().gathered_dot;
    std::fill_n(out, count, 0.0);
    for (size_t step = 0; step < n; ++step) {
      for (size_t r = 0; r < count; ++r) {
        const size_t i = rows[step * count + r];
        const uint32_t* own = &labels[r * n];
        const double* a = a_ + i * n;
        const double* b = b_ + own[i] * b_rows_;
        out[r] += 2 * dot(a, b, own, i) + a[i] * b[own[i]];
      }
      pulse.add(count * n / 4);
    }
  }

  Scheme scheme_;
  const double* a_;
  const double* b_;
  size_t b_rows_;
};

// A statistic of pairs of rows, such as distances, in the order of R's dist().
LabelStatistic of_pairs(size_t n, LabelStatistic statistic) {
  return
      [n, statistic = std::move(statistic)](const Labels& labels, double* scratch, Pulse& pulse) {
        Labels pairs;
        pairs.reserve(n * (n - 1) / 2);
        for (size_t j = 0; j < n; ++j) {
          for (size_t i = j + 1; i < n; ++i) {
            const size_t low = std::min(labels[i], labels[j]);
            const size_t high = std::max(labels[i], labels[j]);
            pairs.push_back(static_cast<uint32_t>(low * n - low * (low + 1) / 2 + high - low - 1));
          }
        }
        return statistic(pairs, scratch, pulse);
      };
}

}  // namespace

ResamplerPtr make_cross_product(Scheme scheme, Values x, Values y) {
  const size_t n = scheme.size();
  auto statistic = [x = std::move(x), y = std::move(y)](const Labels& labels, double* /*scratch*/,
                                                        Pulse& /*pulse*/) {
    double sum = 0;
    size_t i = 0;
    for (; x.size() > kMostCached && i + kAhead < x.size(); ++i) {
      __builtin_prefetch(&y[labels[i + kAhead]]);
      sum += x[i] * y[labels[i]];
    }
    for (; i < x.size(); ++i) sum += x[i] * y[labels[i]];
    return sum;
  };
  return make_permutation(std::move(scheme), 0, n, std::move(statistic));
}

ResamplerPtr make_kendall(Scheme scheme, Labels x_ranks, Labels y_ranks, Labels order,
                          bool distances) {
  const size_t n = x_ranks.size();
  LabelStatistic statistic = [n, x = std::move(x_ranks), y = std::move(y_ranks),
                              order = std::move(order)](const Labels& labels, double* scratch,
                                                        Pulse& /*pulse*/) {
    Fenwick<1> seen(scratch, n);
    double* const equal = scratch + n;
    std::fill_n(equal, n, 0.0);
    double score = 0;
    size_t entered = 0;
    for (size_t i = 0; i < n; ++i) {
      // Rows enter the tree only once x has moved past their tie.
      for (; x[order[entered]] < x[order[i]]; ++entered) {
        const uint32_t rank = y[labels[order[entered]]];
        seen.add(rank, {1});
        equal[rank] += 1;
      }
      const uint32_t rank = y[labels[order[i]]];
      score += 2 * seen.before(rank)[0] + equal[rank] - static_cast<double>(entered);
    }
    return score;
  };
  if (distances) statistic = of_pairs(scheme.size(), std::move(statistic));
  return make_permutation(std::move(scheme), 2 * n, 16 * n, std::move(statistic));
}

// Huo and Szekely (2016): with rows in order of x, |x - x'| |y - y'| is (x - x')(y - y') with a
// sign that depends only on which y is the lower.
ResamplerPtr make_distance_covariance(Scheme scheme, Values x, Values y, Labels x_order,
                                      const Labels& y_order) {
  const size_t n = scheme.size();
  Values x_means = mean_distances(x, x_order);
  Values y_means = mean_distances(y, y_order);
  const double grand = std::accumulate(x_means.begin(), x_means.end(), 0.0) *
                       std::accumulate(y_means.begin(), y_means.end(), 0.0);
  Labels places(n);
  for (uint32_t i = 0; i < n; ++i) places[y_order[i]] = i;
  auto statistic = [n, grand, x = std::move(x), y = std::move(y), order = std::move(x_order),
                    x_means = std::move(x_means), y_means = std::move(y_means),
                    places = std::move(places)](const Labels& labels, double* scratch,
                                                Pulse& pulse) {
    Fenwick<4> seen(scratch, n);
    Fenwick<4>::Entry all{};
    double pairs = 0;
    double means = 0;
    for (const uint32_t row : order) {
      const uint32_t other = labels[row];
      const Fenwick<4>::Entry entry{1, x[row], y[other], x[row] * y[other]};
      Fenwick<4>::Entry net = seen.before(places[other]);
      for (size_t j = 0; j < 4; ++j) {
        net[j] = 2 * net[j] - all[j];
        all[j] += entry[j];
      }
      pairs += entry[3] * net[0] - entry[2] * net[1] - entry[1] * net[2] + net[3];
      means += x_means[row] * y_means[other];
      seen.add(places[other], entry);
      pulse.add(32);
    }
    const auto size = static_cast<double>(n);
    return (2 * pairs - 2 * size * means + grand) / (size * size);
  };
  return make_permutation(std::move(scheme), 4 * n, 32 * n, std::move(statistic));
}

ResamplerPtr make_quadratic(Scheme scheme, const double* a, const double* b, size_t b_rows) {
  return std::make_unique<Quadratic>(std::move(scheme), a, b, b_rows);
}

}  // namespace mk
