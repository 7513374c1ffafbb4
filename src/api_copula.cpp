#include "api.h"
#include "copula/elliptical.h"
#include "copula/kendall.h"
#include "thread/team.h"

namespace mk::api {
namespace {

TransformPtr build_gaussian_copula(SEXP node, Plan& plan) {
  return make_gaussian_copula(plan.build(element(node, "latent")));
}

TLaw t_law(SEXP node) {
  return {number(node, "df"), number(node, "log_root"), numbers(node, "shift"),
          number(node, "draws")};
}

TransformPtr build_t_copula(SEXP node, Plan& plan) {
  return make_t_copula(plan.build(element(node, "latent")), t_law(node), number(node, "margin_df"));
}

TransformPtr build_t_vector(SEXP node, Plan& plan) {
  return make_t_vector(plan.build(element(node, "latent")), t_law(node), numbers(node, "mean"));
}

const bool kRegistered = register_builders({{"gaussian_copula", build_gaussian_copula},
                                            {"t_copula", build_t_copula},
                                            {"t_vector", build_t_vector}});

}  // namespace
}  // namespace mk::api

// The matrix of Kendall's tau-b between the columns of `data`.
// [[Rcpp::export(rng = false)]]
SEXP cpp_kendall_matrix(SEXP data, int threads) {
  const mk::Block x = mk::api::as_block(data);
  const size_t dim = Rf_ncols(data);
  const Rcpp::RObject out = mk::api::allocate_matrix(dim, dim);
  const mk::Block tau = mk::api::as_block(out);
  std::vector<mk::Ranking> ranks(dim, mk::Ranking(nullptr, 0));
  mk::Team team(x.rows * dim < 4096 ? 1 : threads, mk::api::poll);
  team.run(dim, [&](size_t j, size_t /*worker*/) { ranks[j] = mk::Ranking(x.column(j), x.rows); });
  team.run(dim * dim, [&](size_t pair, size_t /*worker*/) {
    const size_t i = pair / dim;
    const size_t j = pair % dim;
    if (i > j) return;
    tau.column(i)[j] = tau.column(j)[i] = i == j ? 1 : mk::kendall_tau(ranks[i], ranks[j]);
  });
  return out;
}
