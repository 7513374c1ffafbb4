#include "api.h"

#include <chrono>
#include <cstdlib>
#include <cstring>
#include <stdexcept>
#include <utility>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace mk::api {
namespace {

std::vector<Builder>& builders() {
  static std::vector<Builder> all;
  return all;
}

SEXP required(SEXP list, const char* name) {
  SEXP value = element(list, name);
  if (Rf_isNull(value)) throw std::invalid_argument(std::string("no element named ") + name);
  return value;
}

// One fault for each 2 MB in place of each 4 kB makes a large fresh output several times cheaper.
void ask_for_huge_pages([[maybe_unused]] double* data, [[maybe_unused]] size_t length) {
#ifdef MADV_HUGEPAGE
  constexpr size_t kHuge = size_t{1} << 21;
  const size_t bytes = length * sizeof(double);
  if (bytes < 2 * kHuge) return;
  const size_t skip = (kHuge - reinterpret_cast<std::uintptr_t>(data) % kHuge) % kHuge;
  madvise(reinterpret_cast<char*>(data) + skip, (bytes - skip) / kHuge * kHuge, MADV_HUGEPAGE);
#endif
}

}  // namespace

Key as_key(SEXP key) {
  if (TYPEOF(key) != REALSXP || Rf_xlength(key) != 2) throw std::invalid_argument("not a key");
  return {static_cast<uint32_t>(REAL(key)[0]), static_cast<uint32_t>(REAL(key)[1])};
}

void poll() {
  Rcpp::unwindProtect([] {
    R_CheckUserInterrupt();
    return R_NilValue;
  });
}

void set_checkpoints(std::vector<Workspace>& workspaces, Team& team) {
  for (size_t worker = 0; worker < workspaces.size(); ++worker) {
    workspaces[worker].checkpoint = [&team, worker] { team.checkpoint(worker); };
  }
}

SEXP allocate_vector(size_t length) {
  SEXP x = R_NilValue;
  // What the function returns would stay marked as shared.
  Rcpp::unwindProtect([&] {
    x = Rf_allocVector(REALSXP, static_cast<R_xlen_t>(length));
    return R_NilValue;
  });
  ask_for_huge_pages(REAL(x), length);
  return x;
}

SEXP allocate_matrix(size_t rows, size_t columns) {
  const Rcpp::Shield<SEXP> x(allocate_vector(rows * columns));
  const Rcpp::Shield<SEXP> dim(Rf_allocVector(INTSXP, 2));
  INTEGER(dim)[0] = static_cast<int>(rows);
  INTEGER(dim)[1] = static_cast<int>(columns);
  Rf_setAttrib(x, R_DimSymbol, dim);
  return x;
}

Rcpp::RObject allocate_integers(int rows, int columns) {
  return Rcpp::unwindProtect([=] { return Rf_allocMatrix(INTSXP, rows, columns); });
}

Block as_block(SEXP x) {
  if (TYPEOF(x) != REALSXP) throw std::invalid_argument("not an array of doubles");
  const size_t rows = Rf_isMatrix(x) ? Rf_nrows(x) : Rf_xlength(x);
  return {REAL(x), rows, rows};
}

SEXP element(SEXP list, const char* name) {
  SEXP names = Rf_getAttrib(list, R_NamesSymbol);
  for (R_xlen_t i = 0; i < Rf_xlength(names); ++i) {
    if (std::strcmp(CHAR(STRING_ELT(names, i)), name) == 0) return VECTOR_ELT(list, i);
  }
  return R_NilValue;
}

double number(SEXP list, const char* name) { return Rf_asReal(required(list, name)); }

size_t count(SEXP list, const char* name) { return static_cast<size_t>(number(list, name)); }

std::string text(SEXP list, const char* name) { return CHAR(Rf_asChar(required(list, name))); }

std::vector<double> numbers(SEXP list, const char* name) {
  const Rcpp::Shield<SEXP> x(Rf_coerceVector(required(list, name), REALSXP));
  return {REAL(x), REAL(x) + Rf_xlength(x)};
}

std::vector<int> integers(SEXP list, const char* name) {
  const Rcpp::Shield<SEXP> x(Rf_coerceVector(required(list, name), INTSXP));
  return {INTEGER(x), INTEGER(x) + Rf_xlength(x)};
}

bool register_builders(std::initializer_list<Builder> more) {
  builders().insert(builders().end(), more);
  return true;
}

Pipeline::Pipeline(SEXP root) { transform_ = build(root); }

TransformPtr Pipeline::build(SEXP spec) {
  const std::string kind = text(spec, "kind");
  for (const Builder& builder : builders()) {
    if (kind == builder.kind) return builder.build(spec, *this);
  }
  throw std::invalid_argument("no builder for a spec of kind " + kind);
}

size_t Pipeline::add_exact(SEXP function) {
  exact_.push_back(function);
  return exact_.size() - 1;
}

void Pipeline::resolve(Workspace& workspace) const {
  resolve_quantiles(workspace);
  for (const Unsolved& item : std::exchange(workspace.unsolved, {})) {
    const size_t rows = item.target.rows;
    const Rcpp::RObject input = allocate_matrix(rows, item.input.size() / rows);
    std::copy(item.input.begin(), item.input.end(), REAL(input));
    const Rcpp::RObject answer = Rcpp::Function(exact_[item.function])(input);
    const Block values = as_block(answer);
    if (values.rows != rows) throw std::length_error("too few or too many rows");
    for (size_t j = 0; j < Rf_xlength(answer) / rows; ++j) {
      std::copy_n(values.column(j), rows, item.target.column(j));
    }
  }
}

void Pipeline::resolve_quantiles(Workspace& workspace) const {
  if (workspace.pending.empty()) return;
  std::vector<std::vector<Pending>> requests(exact_.size());
  for (const Pending& item : workspace.pending) requests[item.function].push_back(item);
  workspace.pending.clear();
  for (size_t function = 0; function < requests.size(); ++function) {
    const std::vector<Pending>& items = requests[function];
    if (items.empty()) continue;
    const Rcpp::RObject tails = allocate_vector(items.size());
    for (size_t i = 0; i < items.size(); ++i) REAL(tails)[i] = items[i].tail;
    const Rcpp::RObject answer = Rcpp::Function(exact_[function])(tails);
    const Block values = as_block(answer);
    if (values.rows != items.size()) throw std::length_error("too few or too many quantiles");
    for (size_t i = 0; i < items.size(); ++i) *items[i].target = values.data[i];
  }
}

}  // namespace mk::api

// A copy that shares no memory with `x`.
// [[Rcpp::export(rng = false)]]
SEXP cpp_copy(SEXP x) {
  return Rcpp::unwindProtect([x] { return Rf_duplicate(x); });
}

// A clock that never goes back.
// [[Rcpp::export(rng = false)]]
double cpp_seconds() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

// [[Rcpp::export(rng = false)]]
bool cpp_can_allocate(double bytes) {
  void* volatile memory = std::malloc(static_cast<size_t>(bytes));
  const bool granted = memory != nullptr;
  std::free(memory);
  return granted;
}
