#include "api_summary.h"

#include <cmath>
#include <stdexcept>

namespace mk::api {
namespace {

constexpr std::pair<const char*, std::vector<double> Summary::*> kArrays[] = {
    {"count", &Summary::count},
    {"mean", &Summary::mean},
    {"plain", &Summary::plain},
    {"cross", &Summary::cross},
    {"fourth", &Summary::fourth}};
constexpr std::pair<const char*, double Points::*> kScalars[] = {
    {"exponent", &Points::exponent},
    {"plain_exponent", &Points::plain_exponent},
    {"nonzero", &Points::nonzero},
    {"absolute", &Points::absolute},
    {"squares", &Points::squares}};
constexpr std::pair<const char*, Extremes Points::*> kTails[] = {{"high", &Points::high},
                                                                 {"low", &Points::low}};

SEXP as_vector(const std::vector<double>& x) {
  SEXP result = Rf_allocVector(REALSXP, static_cast<R_xlen_t>(x.size()));
  std::copy(x.begin(), x.end(), REAL(result));
  return result;
}

}  // namespace

SummarySpec as_summary_spec(SEXP list) {
  return {numbers(list, "centres"), number(list, "importance") != 0, number(list, "within") != 0,
          count(list, "tail_size")};
}

Summary as_summary(SEXP list, const SummarySpec& spec) {
  Summary summary(spec, count(list, "first"), Rf_xlength(element(list, "count")));
  for (const auto& [name, array] : kArrays) {
    std::vector<double> values = numbers(list, name);
    if (values.size() != (summary.*array).size()) throw std::length_error("a damaged summary");
    summary.*array = std::move(values);
  }
  if (!Rf_isNull(element(list, "checkpoints"))) summary.checkpoints = numbers(list, "checkpoints");
  for (const auto& [name, scalar] : kScalars) {
    const std::vector<double> values = numbers(list, name);
    for (size_t j = 0; j < summary.columns(); ++j) summary.points[j].*scalar = values.at(j);
  }
  for (const auto& [name, tail] : kTails) {
    for (size_t j = 0; j < summary.columns(); ++j) {
      const Block values = as_block(VECTOR_ELT(element(list, name), static_cast<R_xlen_t>(j)));
      (summary.points[j].*tail).add(values.data, values.rows);
    }
  }
  return summary;
}

Rcpp::RObject summary_list(const Summary& summary) {
  constexpr size_t kFields = 2 + std::size(kArrays) + std::size(kScalars) + std::size(kTails);
  const Rcpp::RObject list = Rf_allocVector(VECSXP, kFields);
  const Rcpp::RObject names = Rf_allocVector(STRSXP, kFields);
  R_xlen_t used = 0;
  const auto put = [&](const char* name, SEXP value) {
    SET_VECTOR_ELT(list, used, value);
    SET_STRING_ELT(names, used++, Rf_mkChar(name));
    return value;
  };
  put("first", Rf_ScalarReal(static_cast<double>(summary.first_group)));
  for (const auto& [name, array] : kArrays) put(name, as_vector(summary.*array));
  const auto columns = static_cast<R_xlen_t>(summary.columns());
  for (const auto& [name, scalar] : kScalars) {
    double* values = REAL(put(name, Rf_allocVector(REALSXP, columns)));
    for (R_xlen_t j = 0; j < columns; ++j) values[j] = summary.points[j].*scalar;
  }
  for (const auto& [name, tail] : kTails) {
    SEXP values = put(name, Rf_allocVector(VECSXP, columns));
    for (R_xlen_t j = 0; j < columns; ++j) {
      SET_VECTOR_ELT(values, j, as_vector((summary.points[j].*tail).sorted()));
    }
  }
  put("checkpoints", as_vector(summary.checkpoints));
  Rf_setAttrib(list, R_NamesSymbol, names);
  return list;
}

}  // namespace mk::api

// [[Rcpp::export(rng = false)]]
SEXP cpp_empty_summary(SEXP spec, double groups) {
  return mk::api::summary_list({mk::api::as_summary_spec(spec), 0, static_cast<size_t>(groups)});
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_merge(SEXP spec, SEXP summary, SEXP more) {
  const mk::SummarySpec how = mk::api::as_summary_spec(spec);
  mk::Summary all = mk::api::as_summary(summary, how);
  all.merge(mk::api::as_summary(more, how));
  return mk::api::summary_list(all);
}

// The weights of `units` units of a stage from `first` on, or NULL if the design has none. A
// quantile that was saved in format 1 lacks them.
// [[Rcpp::export(rng = false)]]
SEXP cpp_design_weights(SEXP stage, double first, double units) {
  const mk::DesignPtr design = mk::api::build_design(stage);
  if (!design->shape().weighted) return R_NilValue;
  const Rcpp::RObject result =
      mk::api::allocate_matrix(static_cast<size_t>(units), design->weight_columns());
  const mk::Block weights = mk::api::as_block(result);
  mk::Workspace workspace;
  for (size_t done = 0; done < weights.rows; done += design->tile()) {
    const size_t size = std::min(design->tile(), weights.rows - done);
    const mk::Scratch u(workspace, size * design->shape().points, design->dim());
    design->fill(static_cast<uint64_t>(first) + done, u, weights.slice(done, size), workspace);
    mk::api::poll();
  }
  return result;
}

// The tail index and the effective number of excesses among the first `size` falling values.
// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_fit_tail(SEXP falling, double size) {
  const mk::Block values = mk::api::as_block(falling);
  const mk::TailFit fit = mk::fit_tail(values.data, std::min<size_t>(values.rows, size));
  return {fit.index, fit.effective};
}

// check_tails() for each column; an index that could not be fitted is NA.
// [[Rcpp::export(rng = false)]]
SEXP cpp_check_tails(SEXP high, SEXP low, double draws, SEXP variances) {
  const char* names[] = {"index", "heavy", ""};
  const Rcpp::Shield<SEXP> result(Rf_mkNamed(VECSXP, names));
  const R_xlen_t columns = Rf_xlength(high);
  double* index = REAL(SET_VECTOR_ELT(result, 0, Rf_allocVector(REALSXP, columns)));
  int* heavy = LOGICAL(SET_VECTOR_ELT(result, 1, Rf_allocVector(LGLSXP, columns)));
  for (R_xlen_t j = 0; j < columns; ++j) {
    const mk::TailCheck check = mk::check_tails(
        {mk::api::as_block(VECTOR_ELT(high, j)), mk::api::as_block(VECTOR_ELT(low, j))}, draws,
        mk::api::as_block(variances).data[j]);
    index[j] = std::isnan(check.index) ? NA_REAL : check.index;
    heavy[j] = check.heavy ? 1 : 0;
  }
  return result;
}

// [[Rcpp::export(rng = false)]]
bool cpp_all_finite(SEXP x) {
  return mk::kernels().range(mk::api::as_block(x).data, Rf_xlength(x)).finite;
}
