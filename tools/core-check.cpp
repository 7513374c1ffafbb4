// Checks the core without R, so that it can run on processors that R is not installed for.
// Built and run by tools/cross.sh.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <vector>

#include "design/designs.h"
#include "dist/gaussian.h"
#include "dist/normal.h"
#include "expr/program.h"
#include "thread/team.h"

namespace {

int failures = 0;

void report(const char* what, double error, double tolerance) {
  const bool good = error <= tolerance;
  std::printf("  %-28s %9.2e  %s\n", what, error, good ? "ok" : "FAILED");
  failures += good ? 0 : 1;
}

// The largest relative error of a kernel at the points `place(u)`.
template <class Place, class Truth>
double worst(mk::Kernels::Map kernel, const Place& place, const Truth& truth) {
  std::vector<double> x(20001);
  std::vector<double> y(x.size());
  mk::fill_uniform({1, 2}, 0, 0, x.size(), x.data());
  std::transform(x.begin(), x.end(), x.begin(), place);
  kernel(x.data(), x.size(), y.data());
  double error = 0;
  for (size_t i = 0; i < x.size(); ++i) {
    const double gap = std::abs(y[i] / truth(x[i], y[i]) - 1);
    error = gap <= error ? error : gap;
  }
  return error;
}

double normal_cdf(double z) { return 0.5 * std::erfc(-z * std::sqrt(0.5)); }

void check_functions() {
  const mk::Kernels& k = mk::kernels();
  const auto wide = [](double u) { return 1400 * u - 700; };
  const auto positive = [](double u) { return std::exp(1400 * u - 700); };
  const auto small = [](double u) { return 0.4 * std::exp(-690 * u * u * u); };
  report("exp", worst(k.exp, wide, [](double x, double) { return std::exp(x); }), 1e-13);
  report("expm1", worst(k.expm1, wide, [](double x, double) { return std::expm1(x); }), 1e-13);
  report("log", worst(k.log, positive, [](double x, double) { return std::log(x); }), 1e-13);
  report("log1p", worst(k.log1p, positive, [](double x, double) { return std::log1p(x); }), 1e-13);
  // Rounding the argument of erfc() costs z^2 units in the last place, which limits the range.
  const auto lower = [](double u) { return -20 * u; };
  report("normal cdf",
         worst(mk::normal_tail, lower, [](double z, double) { return normal_cdf(z); }), 1e-13);
  const auto newton = [](double p, double z) {
    return z - (normal_cdf(z) - p) / (0.3989422804014327 * std::exp(-z * z / 2));
  };
  report("normal quantile", worst(mk::normal_quantile, small, newton), 1e-13);
}

// The first outputs of xoshiro256++ from the state 1, 2, 3, 4, and Philox's known answer for zeros.
void check_generators() {
  mk::LaneState state{};
  for (size_t i = 0; i < state.size(); ++i) state[i] = 1 + i / mk::kLanes;
  const mk::uint64_t words[] = {41943041, 58720359, 3588806011781223, 3591011842654386,
                                9228616714210784205U};
  double out[5 * mk::kLanes];
  mk::kernels().uniform(state.data(), 5, out);
  double error = 0;
  for (size_t i = 0; i < 5 * mk::kLanes; ++i) {
    error += std::abs(out[i] - (static_cast<double>(words[i / mk::kLanes] >> 12) + 0.5) * 0x1p-52);
  }
  report("xoshiro256++", error, 0);
  const mk::Counter known{0x6627E8D5U, 0xE169C58DU, 0xBC57AC4CU, 0x9B00DBD8U};
  report("Philox4x32-10", mk::philox({}, {}) == known ? 0 : 1, 0);
}

// Normal pairs of covariance 0.6, drawn on three threads; the error is in plain standard errors.
void check_design(const char* name, const mk::DesignPtr& design) {
  const size_t n = design->stage().units();
  const mk::TransformPtr normal = mk::make_gaussian({0, 0}, {1, 0, 0.6, 0.8});
  std::vector<double> x(2 * n);
  const mk::Block all{x.data(), n, n};
  std::vector<mk::Workspace> workspaces(3);
  mk::Team team(3, nullptr);
  team.run(n / mk::kTile, [&](size_t task, size_t worker) {
    const size_t first = task * mk::kTile;
    mk::draw(*design, *normal, first, all.slice(first, mk::kTile), {}, workspaces[worker]);
  });
  const auto count = static_cast<double>(n);
  const double covariance = mk::kernels().cross(all.column(0), 0, all.column(1), 0, n) / count;
  report(name, std::abs(covariance - 0.6) / std::sqrt(1.36 / count), 4);
}

// The program of max(cos(sqrt(x)), exp(-x)) + (x < 9), whose values are x, -1, 9 and then its
// steps.
void check_program() {
  const auto step = [](const char* name, size_t a, size_t b = 1) {
    return mk::Step{mk::find_operation(name), {a, b, 1}};
  };
  const mk::Program program({1,
                             {-1, 9},
                             {step("sqrt", 0), step("cos", 3), step("*", 0), step("exp", 5),
                              step("max", 4, 6), step("<", 0, 2), step("+", 7, 8)},
                             {9}},
                            false);
  const size_t n = 2003;
  std::vector<double> x(n);
  std::vector<double> y(n);
  for (size_t i = 0; i < n; ++i) x[i] = 0.37 * static_cast<double>(i);
  mk::Workspace workspace;
  double error = program.run({x.data(), n, n}, {y.data(), n, n}, workspace);
  for (size_t i = 0; i < n; ++i) {
    const double truth = std::max(std::cos(std::sqrt(x[i])), std::exp(-x[i])) + (x[i] < 9 ? 1 : 0);
    error = std::max(error, std::abs(y[i] - truth));
  }
  report("program", error, 1e-14);
}

}  // namespace

int main() {
  for (int path = 0; path <= static_cast<int>(mk::best_path()); ++path) {
    mk::limit_path(static_cast<mk::Path>(path));
    std::printf("%d-bit path\n", 128 << path);
    check_functions();
    check_generators();
    check_program();
    const mk::Stage stage({65536}, {0});
    const mk::Key key{3, 4};
    check_design("iid", mk::make_iid(stage, 2, mk::keyed_source(key)));
    check_design("Latin hypercube", mk::make_latin(stage, 2, key));
    check_design("Sobol", mk::make_sobol(stage, 2, key));
    check_design("lattice",
                 mk::make_lattice(stage, mk::construct_lattice({1, 1}, 0, 16, [] {}), key));
  }
  return failures == 0 ? 0 : 1;
}
