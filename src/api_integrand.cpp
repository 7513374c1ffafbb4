#include "api_integrand.h"

#include <algorithm>
#include <limits>

namespace mk::api {
namespace {

// A weight rounds to zero if its log is this far below the largest.
constexpr double kFaintest = 745;

bool is_finite(const double* y, size_t n) { return kernels().range(y, n).finite; }

bool is_event(const double* y, size_t n) {
  const Range range = kernels().range(y, n);
  // No term y (y - 1) is positive, so the sum is zero only if each is.
  return range.min >= 0 && range.max <= 1 && kernels().cross(y, 0, y, 1, n) == 0;
}

// Writes `value` to the rows of `x` whose log weight is not above `floor`.
void fill_faint(const double* log_weight, double floor, size_t n, double value, double* x) {
  for (size_t i = 0; i < n; ++i) x[i] = log_weight[i] > floor ? x[i] : value;
}

}  // namespace

Integrand::Integrand(SEXP core, size_t width, bool weighed)
    : events_(count(core, "events")), weighed_(weighed), dim_(weighed ? width - 1 : width) {
  if (!Rf_isNull(element(core, "compiled"))) {
    compiled_.emplace(element(core, "compiled"));
    ++columns_;
  }
  SEXP programs = element(core, "programs");
  for (R_xlen_t i = 0; i < Rf_xlength(programs); ++i) {
    programs_.push_back(build_program(VECTOR_ELT(programs, i)));
    columns_ += programs_.back().outputs();
  }
  if (!Rf_isNull(element(core, "factor"))) factor_.emplace(build_program(element(core, "factor")));
}

// As in weighted_values() (R/estimate-integrand.R), f never sees a draw of no weight, where it may
// not be defined. The heaviest draw stands in for it.
Doubts Integrand::evaluate(Block x, Block y, Workspace& workspace) const {
  const size_t n = x.rows;
  const double* log_weight = weighed_ ? x.column(dim_) : nullptr;
  const Range range = weighed_ ? kernels().range(log_weight, n) : Range{0, 0, true};
  const double floor = range.max - kFaintest;
  if (!range.finite || range.max <= floor) return kUnsure;
  const bool some_faint = weighed_ && range.min <= floor;
  if (some_faint) {
    const auto heaviest = std::find(log_weight, log_weight + n, range.max) - log_weight;
    for (size_t j = 0; j < dim_; ++j) {
      fill_faint(log_weight, floor, n, x.column(j)[heaviest], x.column(j));
    }
  }
  Doubts doubts = 0;
  for (size_t row = 0; row < n; row += kTile) {
    const size_t count = std::min(kTile, n - row);
    doubts |= evaluate_tile(x.slice(row, count), y.slice(row, count), workspace);
    if ((doubts & kUnsure) != 0) return doubts;
    workspace.checkpoint();
  }
  if (weighed_) std::copy_n(log_weight, n, y.column(columns_));
  for (size_t j = 0; some_faint && j <= columns_; ++j) {
    const double none = j < columns_ ? 0 : -std::numeric_limits<double>::infinity();
    fill_faint(log_weight, floor, n, none, y.column(j));
  }
  return doubts;
}

Doubts Integrand::evaluate_tile(Block x, Block y, Workspace& workspace) const {
  Doubts doubts = 0;
  size_t column = 0;
  if (compiled_) {
    compiled_->rows(x, dim_, y.column(column++));
    if (!is_finite(y.data, y.rows)) return kUnsure;
  }
  for (const Program& program : programs_) {
    doubts |= program.run(x, y.from_column(column), workspace);
    column += program.outputs();
  }
  for (size_t j = 0; j < events_; ++j) {
    if (!is_event(y.column(j), y.rows)) return kUnsure;
  }
  if (!factor_) return doubts;
  const Scratch factor(workspace, x.rows, 1);
  doubts |= factor_->run(x, factor, workspace);
  for (size_t j = 0; j < columns_; ++j) {
    kernels().product(y.column(j), factor.data, y.rows, y.column(j));
    if (!is_finite(y.column(j), y.rows)) return kUnsure;
  }
  return doubts;
}

}  // namespace mk::api
