#include "api_compiled.h"

#include <algorithm>
#include <stdexcept>

#include "expr/mapped.h"
#include "thread/team.h"

namespace mk::api {
namespace {

const montekit::Handle* live_handle(SEXP object) {
  if (TYPEOF(object) != VECSXP || Rf_xlength(object) < 1) return nullptr;
  SEXP pointer = VECTOR_ELT(object, 0);
  if (TYPEOF(pointer) != EXTPTRSXP || R_ExternalPtrTag(pointer) != Rf_install("montekit")) {
    return nullptr;
  }
  const auto* handle = static_cast<const montekit::Handle*>(R_ExternalPtrAddr(pointer));
  const bool live =
      handle != nullptr && handle->version == montekit::Handle::kVersion && handle->call != nullptr;
  return live ? handle : nullptr;
}

TransformPtr build_mapped(SEXP spec, Pipeline& pipeline) {
  TransformPtr first = pipeline.build(element(spec, "first"));
  return make_mapped(std::move(first), build_program(element(spec, "program")),
                     pipeline.add_exact(element(spec, "solve")));
}

const bool kRegistered = register_builders({{"mapped", build_mapped}});

}  // namespace

Compiled::Compiled(SEXP object) : handle_(live_handle(object)) {
  if (handle_ == nullptr) throw std::invalid_argument("a stale compiled function");
}

void Compiled::run(montekit::Handle::Job job) const {
  char message[montekit::Handle::kMessageSize];
  job.message = message;
  if (!handle_->call(handle_->function, job)) throw std::runtime_error(message);
}

double Compiled::operator()(const double* x, size_t n, size_t split) const {
  double value = 0;
  run({x, 1, 0, 1, n, split, &value, nullptr});
  return value;
}

void Compiled::rows(Block x, size_t columns, double* out) const {
  run({x.data, x.rows, 1, x.stride, columns, 0, out, nullptr});
}

Program build_program(SEXP program) {
  SEXP names = element(program, "operations");
  std::vector<Operation> operations(Rf_xlength(names));
  for (size_t i = 0; i < operations.size(); ++i) {
    operations[i] = find_operation(CHAR(STRING_ELT(names, i)));
  }
  const std::vector<int> codes = integers(program, "steps");
  std::vector<Step> steps(codes.size() / 4);
  for (size_t i = 0; i < steps.size(); ++i) {
    steps[i].operation = operations.at(codes[4 * i]);
    std::copy_n(&codes[4 * i + 1], 3, steps[i].operands.begin());
  }
  const std::vector<int> outputs = integers(program, "outputs");
  return {{count(program, "inputs"), numbers(program, "constants"), steps,
           std::vector<size_t>(outputs.begin(), outputs.end())},
          !Rf_isNull(element(program, "exact"))};
}

}  // namespace mk::api

// The values of a program at each row of `x`, as a vector if it has one output. NULL if only R can
// tell them, or if R may warn and the caller `minds`.
// [[Rcpp::export(rng = false)]]
SEXP cpp_run_program(SEXP program, SEXP x, bool minds) {
  const mk::Program built = mk::api::build_program(program);
  const mk::Block in = mk::api::as_block(x);
  if (static_cast<size_t>(Rf_xlength(x)) != in.rows * built.inputs()) return R_NilValue;
  const Rcpp::Shield<SEXP> y(built.outputs() == 1
                                 ? mk::api::allocate_vector(in.rows)
                                 : mk::api::allocate_matrix(in.rows, built.outputs()));
  mk::Workspace workspace;
  const mk::Doubts doubts = built.run(in, mk::api::as_block(y), workspace);
  return (minds ? doubts : doubts & mk::kUnsure) == 0 ? SEXP(y) : R_NilValue;
}

// How many samples the function takes, or 0 if it is stale.
// [[Rcpp::export(rng = false)]]
int cpp_compiled_samples(SEXP f) {
  const montekit::Handle* handle = mk::api::live_handle(f);
  return handle == nullptr ? 0 : handle->samples;
}

// The function at one sample, or at two of which the first has `split` values.
// [[Rcpp::export(rng = false)]]
double cpp_compiled_value(SEXP f, SEXP x, double split) {
  const mk::api::Compiled compiled(f);
  return compiled(mk::api::as_block(x).data, Rf_xlength(x), static_cast<size_t>(split));
}

// The function at each row of `x`.
// [[Rcpp::export(rng = false)]]
SEXP cpp_compiled_rows(SEXP f, SEXP x, int threads) {
  const mk::api::Compiled compiled(f);
  const mk::Block in = mk::api::as_block(x);
  const size_t columns = Rf_isMatrix(x) ? Rf_ncols(x) : 1;
  // Long rows, such as a test's data sets, are shared out a few at a time.
  const size_t rows = std::clamp<size_t>(8192 / (columns + 1), 4, 256);
  const Rcpp::Shield<SEXP> result = mk::api::allocate_vector(in.rows);
  double* out = REAL(result);
  mk::Team team(in.rows > 4 * rows ? threads : 1, mk::api::poll);
  team.run((in.rows + rows - 1) / rows, [&](size_t task, size_t /*worker*/) {
    const size_t first = task * rows;
    compiled.rows(in.slice(first, std::min(rows, in.rows - first)), columns, out + first);
  });
  return result;
}
