// Pearson's correlation is a power series in the latent one, by Mehler's formula. Where the series
// is slow (two discrete margins, near an end of the range), and for Kendall's tau, Plackett's
// identity gives the derivative instead, which is integrated in y = atanh(latent).
#include "copula/match.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "copula/legendre.h"
#include "simd/kernels.h"

namespace mk {
namespace {

using Curve = std::function<double(double y)>;

constexpr size_t kTerms = 512;
constexpr double kFarthest = 12;  // tanh() of it is 1 - 8e-11
constexpr double kWidestCell = 0.02;
constexpr double kRootTwoPi = 2.50662827463100050242;

double normal_cdf(double z) { return 0.5 * std::erfc(-z * 0.70710678118654752440); }

// The y at which a rising curve through the origin meets `target`, by the secant method in a
// bracket. It moves in short steps, since a curve may pay for the distance between calls.
double solve(const Curve& curve, double target, double start) {
  double low = target > 0 ? 0 : -kFarthest;
  double high = target > 0 ? kFarthest : 0;
  double before = 0;
  double miss_before = -target;
  double y = std::clamp(start, low, high);
  for (int iteration = 0; iteration < 100 && high - low > 1e-10; ++iteration) {
    const double miss = curve(y) - target;
    if (std::abs(miss) <= 1e-9 * std::abs(target)) break;
    (miss < 0 ? low : high) = y;
    const double next = y - miss * (y - before) / (miss - miss_before);
    before = y;
    miss_before = miss;
    y = std::clamp(next > low && next < high ? next : (low + high) / 2, y - 1, y + 1);
  }
  return y;
}

// A curve that is `value()` of a state, to which `advance(y, weight)` adds its derivative.
template <class Advance, class Value>
double solve_by_marching(const Advance& advance, const Value& value, double target, double start) {
  double at = 0;
  const auto curve = [&](double y) {
    while (at != y) {
      const double next = std::clamp(y, at - 0.5, at + 0.5);
      if (std::abs(next - at) < 0.05) {
        Legendre<2>::for_each_node(at, next, advance);
      } else {
        Legendre<5>::for_each_node(at, next, advance);
      }
      at = next;
    }
    return value();
  };
  return solve(curve, target, start);
}

// The derivative in y of the bivariate normal cdf, at (z, each of `cuts`).
void cdf_slopes(double z, const std::vector<double>& cuts, double y, double* out) {
  const double rho = std::tanh(y);
  const double precision = std::cosh(y);
  const double shift = -z * z / 2 - std::log(2 * kPi * precision);
  const Kernels& k = kernels();
  k.affine(cuts.data(), cuts.size(), precision, -precision * rho * z, out);
  k.product(out, out, cuts.size(), out);
  k.affine(out, cuts.size(), -0.5, shift, out);
  k.exp(out, cuts.size(), out);
}

// Far in the upper tail, the difference of two cdfs has no digits left.
double mass_between(double from, double cdf_from, double to, double cdf_to) {
  return from > 4 ? normal_cdf(-from) - normal_cdf(-to) : cdf_to - cdf_from;
}

// Calls visit(i, j, mass) for the cells that meet when the latent correlation is `sign`.
template <class Visit>
void couple(const Steps& a, const Steps& b, int sign, const Visit& visit) {
  const size_t rows = a.cuts.size();
  const size_t columns = b.cuts.size();
  double z = -HUGE_VAL;
  double cdf = 0;
  for (size_t i = 0, step = 0; i <= rows && step <= columns;) {
    const size_t j = sign > 0 ? step : columns - step;
    const double a_end = i < rows ? a.cuts[i] : HUGE_VAL;
    const double b_end = step == columns ? HUGE_VAL : sign > 0 ? b.cuts[j] : -b.cuts[j - 1];
    const double end = std::min(a_end, b_end);
    const double cdf_end = a_end <= b_end && i < rows ? a.cdf[i] : normal_cdf(end);
    visit(i, j, mass_between(z, cdf, end, cdf_end));
    z = end;
    cdf = cdf_end;
    ++(a_end <= b_end ? i : step);
  }
}

std::vector<double> jumps_of(const Steps& margin) {
  std::vector<double> jumps(margin.cuts.size());
  for (size_t i = 0; i < jumps.size(); ++i) jumps[i] = margin.values[i + 1] - margin.values[i];
  return jumps;
}

double dot(const std::vector<double>& x, const std::vector<double>& y) {
  return kernels().cross(x.data(), 0, y.data(), 0, x.size());
}

double march_pearson(const Steps& a, const Steps& b, double target, double start,
                     const Checkpoint& checkpoint) {
  const std::vector<double> a_jumps = jumps_of(a);
  const std::vector<double> b_jumps = jumps_of(b);
  std::vector<double> slopes(b_jumps.size());
  double correlation = 0;
  const auto advance = [&](double y, double weight) {
    checkpoint();
    for (size_t i = 0; i < a_jumps.size(); ++i) {
      cdf_slopes(a.cuts[i], b.cuts, y, slopes.data());
      correlation += weight * a_jumps[i] * dot(slopes, b_jumps);
    }
  };
  return solve_by_marching(
      advance, [&] { return correlation; }, target, start);
}

// Concordance less discordance of two discrete margins is 2 sum p_ij (H_(i-1,j-1) - G_(i-1,j)),
// where H is the joint cdf and G the mass in earlier rows and later columns.
double march_discrete_tau(const Steps& a, const Steps& b, double target, double start,
                          const Checkpoint& checkpoint) {
  const size_t rows = a.cuts.size() + 2;
  const size_t columns = b.cuts.size() + 2;
  const auto padded = [](const Steps& margin, size_t i) {
    return i == 0 ? 0 : i > margin.cdf.size() ? 1 : margin.cdf[i - 1];
  };
  std::vector<double> joint(rows * columns);
  for (size_t i = 0; i < rows; ++i) {
    for (size_t j = 0; j < columns; ++j) joint[i * columns + j] = padded(a, i) * padded(b, j);
  }
  std::vector<double> slopes(b.cuts.size());
  const auto advance = [&](double y, double weight) {
    checkpoint();
    for (size_t i = 0; i < a.cuts.size(); ++i) {
      double* row = &joint[(i + 1) * columns + 1];
      cdf_slopes(a.cuts[i], b.cuts, y, slopes.data());
      kernels().add_scaled(slopes.data(), weight, row, 1, slopes.size(), row);
    }
  };
  const auto tau = [&] {
    double sum = 0;
    for (size_t i = 1; i < rows; ++i) {
      const double* above = &joint[(i - 1) * columns];
      const double* here = above + columns;
      for (size_t j = 1; j < columns; ++j) {
        const double mass = here[j] - here[j - 1] - above[j] + above[j - 1];
        sum += mass * (above[j - 1] + above[j] - above[columns - 1]);
      }
    }
    return 2 * sum;
  };
  return solve_by_marching(advance, tau, target, start);
}

// With one margin continuous, the derivative needs only the chance that the second draw of the
// other lies in a cell next to a cut, given that the first is on it and the continuous draws agree.
double march_mixed_tau(const std::vector<double>& cuts, double target, double start) {
  double tau = 0;
  const auto advance = [&](double y, double weight) {
    const double rho = std::tanh(y);
    const double spread = 1 / std::cosh(y);
    const double total = 2 - rho * rho;
    const double sd = spread * std::sqrt(2 / total);
    double sum = 0;
    for (size_t i = 0; i < cuts.size(); ++i) {
      const double mean = rho * rho * cuts[i] / total;
      const double below = i > 0 ? normal_cdf((cuts[i - 1] - mean) / sd) : 0;
      const double above = i + 1 < cuts.size() ? normal_cdf((cuts[i + 1] - mean) / sd) : 1;
      sum += std::exp(-cuts[i] * cuts[i] / total) * (above - below);
    }
    tau += weight * sum * spread * spread * 2 / (kPi * std::sqrt(total));
  };
  return solve_by_marching(
      advance, [&] { return tau; }, target, start);
}

// Cells are merged up to `width`, to bound the work. A margin with no more ties than such cells
// make, and no wide cell, is as good as continuous.
Steps coarsen(const Steps& fine, double width) {
  Steps coarse;
  const auto narrow = [&](size_t from, size_t to, double limit) {
    return fine.cuts[to] - fine.cuts[from] < limit || fine.cdf[to] - fine.cdf[from] < 2e-4;
  };
  bool all_narrow = !fine.cuts.empty() && fine.cdf[0] < 2e-4 && fine.cdf.back() > 1 - 2e-4;
  for (size_t i = 0, kept = 0; i < fine.cuts.size(); ++i) {
    all_narrow = all_narrow && (i == 0 || narrow(i - 1, i, kWidestCell));
    if (i > 0 && i + 1 < fine.cuts.size() && narrow(kept, i + 1, width)) continue;
    coarse.cuts.push_back(fine.cuts[i]);
    coarse.cdf.push_back(fine.cdf[i]);
    kept = i;
  }
  return all_narrow && 1 - fine.untied < width / 4 ? Steps{} : coarse;
}

double first_guess(double latent) { return std::atanh(std::clamp(latent, -0.9, 0.9)); }

bool settled(Match& match, double target) {
  match.latent = target == 0 ? 0 : target > 0 ? 1 : -1;
  return target == 0 || target <= match.least + 1e-9 || target >= match.most - 1e-9;
}

}  // namespace

// Integration by parts leaves a sum over the jumps, of Hermite functions that obey a recursion.
void Steps::expand() {
  const Kernels& k = kernels();
  const size_t n = cuts.size();
  std::vector<double> current = jumps_of(*this);
  for (size_t i = 0; i < n; ++i) current[i] *= std::exp(-cuts[i] * cuts[i] / 2) / kRootTwoPi;
  std::vector<double> before(n);
  std::vector<double> raised(n);
  while (hermite.size() < kTerms) {
    const auto degree = static_cast<double>(hermite.size() + 1);
    const double unit = 1 / std::sqrt(degree);
    hermite.push_back(k.sum(current.data(), n, 0) * unit);
    k.product(cuts.data(), current.data(), n, raised.data());
    k.add_scaled(raised.data(), unit, before.data(), -std::sqrt(degree - 1) * unit, n,
                 before.data());
    std::swap(current, before);
  }
}

Match match_pearson(const Steps& a, const Steps& b, double target, const Checkpoint& checkpoint) {
  Match match{0, 0, 0};
  for (const int sign : {-1, 1}) {
    double& end = sign > 0 ? match.most : match.least;
    couple(a, b, sign, [&](size_t i, size_t j, double p) { end += p * a.values[i] * b.values[j]; });
  }
  if (settled(match, target)) return match;
  const auto series = [&](double y) {
    const double rho = std::tanh(y);
    double sum = 0;
    for (size_t k = kTerms; k-- > 0;) sum = (sum + a.hermite[k] * b.hermite[k]) * rho;
    return sum;
  };
  const double start = first_guess(target / (target > 0 ? match.most : -match.least));
  match.latent = std::tanh(solve(series, target, start));
  // Cauchy and Schwarz bound the terms left out.
  const double left_out =
      std::abs(1 - dot(a.hermite, a.hermite)) * std::abs(1 - dot(b.hermite, b.hermite));
  if (std::sqrt(left_out) * std::pow(std::abs(match.latent), kTerms + 1) > 2e-5) {
    match.latent = std::tanh(march_pearson(a, b, target, start, checkpoint));
  }
  return match;
}

Match match_kendall(const Steps& a, const Steps& b, double target, const Checkpoint& checkpoint) {
  const double unit = std::sqrt(a.untied * b.untied);
  Match match{0, 0, 0};
  for (const int sign : {-1, 1}) {
    double tied_in_both = 0;
    couple(a, b, sign, [&](size_t /*i*/, size_t /*j*/, double p) { tied_in_both += p * p; });
    tied_in_both = std::min(tied_in_both, 1 - std::max(a.untied, b.untied));
    (sign > 0 ? match.most : match.least) = sign * (a.untied + b.untied - 1 + tied_in_both) / unit;
  }
  if (settled(match, target)) return match;
  // Ties within cells of width h move tau by about h^2 / (30 (1 - |tau|)).
  const double width = std::min(kWidestCell, 0.04 * std::sqrt(1 - std::abs(target)));
  const Steps rows = coarsen(a, width);
  const Steps columns = coarsen(b, width);
  const double tau = target * unit;
  const double start = first_guess(std::sin(kPi / 2 * target));
  if (rows.cuts.empty() && columns.cuts.empty()) {
    match.latent = std::sin(kPi / 2 * tau);
  } else if (rows.cuts.empty() || columns.cuts.empty()) {
    match.latent =
        std::tanh(march_mixed_tau((rows.cuts.empty() ? columns : rows).cuts, tau, start));
  } else {
    match.latent = std::tanh(march_discrete_tau(rows, columns, tau, start, checkpoint));
  }
  return match;
}

}  // namespace mk
