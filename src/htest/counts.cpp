// A group of tables is filled together, cell by cell, so that each cell's draws run in vector
// lanes. Given the cells before it, a cell is hypergeometric (Patefield 1981) or binomial.
#include "htest/counts.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "htest/lanes.h"

namespace mk {
namespace {

// One number for each table of a group.
using Cells = std::array<double, kGroup>;
using Count = std::int64_t;

// f(k) for whole k, from a table where k is small.
class Tabulated {
 public:
  static constexpr size_t kSize = 16384;

  explicit Tabulated(double (*f)(double)) : f_(f), table_(kSize) {
    for (size_t k = 0; k < kSize; ++k) table_[k] = f(static_cast<double>(k));
  }

  double operator()(Count k) const {
    return static_cast<size_t>(k) < kSize ? table_[k] : f_(static_cast<double>(k));
  }

  const double* table() const { return table_.data(); }

 private:
  double (*f_)(double);
  Values table_;
};

// Stirling's series, since std::lgamma writes to a global variable.
double log_factorial(double k) {
  if (k < 20) return std::log(std::tgamma(k + 1));
  const double r = 1 / (k * k);
  return (k + 0.5) * std::log(k) - k + 0.91893853320467274178 +
         (1.0 / 12 - r * (1.0 / 360 - r * (1.0 / 1260 - r / 1680))) / k;
}

double k_log_k(double k) { return k > 0 ? k * std::log(k) : 0; }

const Tabulated& log_factorials() {
  static const Tabulated table(log_factorial);
  return table;
}

const Tabulated& k_log_ks() {
  static const Tabulated table(k_log_k);
  return table;
}

Count whole(double x) { return static_cast<Count>(x); }

void subtract(Cells& from, const Cells& amounts) {
  kernels().add_scaled(from.data(), 1, amounts.data(), -1, kGroup, from.data());
}

// The laws of one cell across a group, and the generator that draws from them.
struct CellDraws {
  LaneState state;
  Cells a{}, b{}, c{}, mode{}, log_mass{}, drawn{};

  const Cells& draw(double s) {
    Cells uniforms;
    kernels().uniform(state.data(), kGroup / kLanes, uniforms.data());
    kernels().exp(log_mass.data(), kGroup, log_mass.data());
    const CountLaws laws{a.data(), b.data(), c.data(), mode.data(), log_mass.data(), s};
    lane_kernels().invert_counts(laws, uniforms.data(), kGroup, drawn.data());
    return drawn;
  }
};

class Counts : public Resampler {
 public:
  double observed(Pulse& /*pulse*/) const override {
    Cells sums;
    sums.fill(offset_);
    for (size_t cell = 0; cell < counts_.size(); ++cell) {
      Cells count;
      count.fill(counts_[cell]);
      add_cell(cell, count, sums.data());
    }
    return sums[0];
  }

  size_t cost() const override { return counts_.size() * cell_cost_; }

 protected:
  Counts(const Values& counts, CountStatistic statistic)
      : counts_(counts),
        total_(std::accumulate(counts.begin(), counts.end(), 0.0)),
        cell_cost_(static_cast<size_t>(8 + std::sqrt(total_ / static_cast<double>(counts.size())))),
        statistic_(statistic),
        log_factorial_(log_factorials()),
        k_log_k_(k_log_ks()) {}

  void add_cell(size_t cell, const Cells& count, double* __restrict sums) const {
    const double mean = expected_[cell];
    const double weight = weights_[cell];
    if (statistic_ == CountStatistic::kPearson) {
      for (size_t t = 0; t < kGroup; ++t) sums[t] += (count[t] - mean) * (count[t] - mean) * weight;
    } else if (statistic_ == CountStatistic::kDeviance) {
      for (size_t t = 0; t < kGroup; ++t)
        sums[t] += 2 * (k_log_k_(whole(count[t])) - count[t] * weight);
    } else {
      for (size_t t = 0; t < kGroup; ++t)
        sums[t] += log_factorial_(whole(count[t])) - count[t] * weight;
    }
  }

  // `log_probability` is the cell's term in the log of a table's probability, for each count.
  void expect(double mean, double log_probability) {
    expected_.push_back(mean);
    weights_.push_back(statistic_ == CountStatistic::kPearson    ? 1 / mean
                       : statistic_ == CountStatistic::kDeviance ? std::log(mean)
                                                                 : log_probability);
  }

  Values counts_;
  double total_;
  size_t cell_cost_;
  CountStatistic statistic_;
  const Tabulated& log_factorial_;
  const Tabulated& k_log_k_;
  Values expected_;
  Values weights_;
  double offset_ = 0;
};

class Independence final : public Counts {
 public:
  Independence(const Values& counts, size_t rows, CountStatistic statistic)
      : Counts(counts, statistic), row_sums_(rows), column_sums_(counts.size() / rows) {
    for (size_t cell = 0; cell < counts.size(); ++cell) {
      row_sums_[cell % rows] += counts[cell];
      column_sums_[cell / rows] += counts[cell];
    }
    for (const double column : column_sums_) {
      for (const double row : row_sums_) expect(row * column / total_, 0);
    }
    if (statistic != CountStatistic::kFisher) return;
    offset_ = log_factorial(total_);
    for (const double row : row_sums_) offset_ -= log_factorial(row);
    for (const double column : column_sums_) offset_ -= log_factorial(column);
  }

  void draw(Key key, uint64_t group, size_t /*count*/, double* out, Pulse& pulse) const override {
    const size_t rows = row_sums_.size();
    std::vector<Cells> row_left(rows);
    for (size_t i = 0; i < rows; ++i) row_left[i].fill(row_sums_[i]);
    CellDraws draws{seed_lanes(key, 0, group)};
    Cells sums;
    sums.fill(offset_);
    double total_left = total_;
    size_t cell = 0;
    for (size_t j = 0; j + 1 < column_sums_.size(); ++j) {
      Cells wanted;
      Cells pool;
      wanted.fill(column_sums_[j]);
      pool.fill(total_left);
      for (size_t i = 0; i < rows; ++i) {
        const Cells count =
            i + 1 < rows ? hypergeometric(row_left[i], wanted, pool, draws) : wanted;
        add_cell(cell++, count, sums.data());
        subtract(pool, row_left[i]);
        subtract(row_left[i], count);
        subtract(wanted, count);
        pulse.add(kGroup * cell_cost_);
      }
      total_left -= column_sums_[j];
    }
    for (const Cells& count : row_left) add_cell(cell++, count, sums.data());
    std::copy(sums.begin(), sums.end(), out);
  }

 private:
  const Cells& hypergeometric(const Cells& marked, const Cells& wanted, const Cells& pool,
                              CellDraws& draws) const {
    Cells& mode = draws.mode;
    draws.a = marked;
    draws.b = wanted;
    for (size_t t = 0; t < kGroup; ++t) {
      draws.c[t] = pool[t] - draws.a[t] - draws.b[t];
      mode[t] = (draws.a[t] + 1) * (draws.b[t] + 1) / (draws.a[t] + draws.b[t] + draws.c[t] + 2);
    }
    const auto find_masses = [&draws, &mode](const auto& f) {
      for (size_t t = 0; t < kGroup; ++t) {
        const Count a = whole(draws.a[t]);
        const Count b = whole(draws.b[t]);
        const Count c = whole(draws.c[t]);
        const Count k = std::max(-c, std::min(whole(mode[t]), std::min(a, b)));
        mode[t] = static_cast<double>(k);
        draws.log_mass[t] = (f(a) - f(a - k) - f(k)) + (f(b) - f(b - k)) + (f(b + c) - f(c + k)) +
                            (f(a + c) - f(a + b + c));
      }
    };
    if (total_ < Tabulated::kSize) {
      find_masses([table = log_factorial_.table()](Count k) { return table[k]; });
    } else {
      find_masses(log_factorial_);
    }
    return draws.draw(1);
  }

  Values row_sums_;
  Values column_sums_;
};

class Multinomial final : public Counts {
 public:
  Multinomial(const Values& counts, const Values& probabilities, CountStatistic statistic)
      : Counts(counts, statistic), probabilities_(probabilities), tails_(probabilities.size()) {
    for (const double p : probabilities) expect(total_ * p, std::log(p));
    std::partial_sum(probabilities.rbegin(), probabilities.rend(), tails_.rbegin());
    if (statistic == CountStatistic::kFisher) offset_ = -log_factorial(total_);
  }

  void draw(Key key, uint64_t group, size_t /*count*/, double* out, Pulse& pulse) const override {
    const Tabulated& f = log_factorial_;
    CellDraws draws{seed_lanes(key, 0, group)};
    Cells& left = draws.a;
    left.fill(total_);
    Cells sums;
    sums.fill(offset_);
    for (size_t cell = 0; cell + 1 < tails_.size(); ++cell) {
      const double p = probabilities_[cell] / tails_[cell];
      const double q = tails_[cell + 1] / tails_[cell];
      const double log_p = std::log(p);
      const double log_q = std::log(q);
      draws.b.fill(p);
      draws.c.fill(q);
      for (size_t t = 0; t < kGroup; ++t) {
        const Count n = whole(left[t]);
        const Count k = std::min(whole((left[t] + 1) * p), n);
        draws.mode[t] = static_cast<double>(k);
        draws.log_mass[t] =
            f(n) - f(n - k) - f(k) + draws.mode[t] * log_p + (left[t] - draws.mode[t]) * log_q;
      }
      const Cells& count = draws.draw(0);
      add_cell(cell, count, sums.data());
      subtract(left, count);
      pulse.add(kGroup * cell_cost_);
    }
    add_cell(tails_.size() - 1, left, sums.data());
    std::copy(sums.begin(), sums.end(), out);
  }

 private:
  Values probabilities_;
  Values tails_;
};

}  // namespace

ResamplerPtr make_independence(const Values& counts, size_t rows, CountStatistic statistic) {
  return std::make_unique<Independence>(counts, rows, statistic);
}

ResamplerPtr make_multinomial(const Values& counts, const Values& probabilities,
                              CountStatistic statistic) {
  return std::make_unique<Multinomial>(counts, probabilities, statistic);
}

}  // namespace mk
