#include "api.h"
#include "dist/combinatorial.h"
#include "dist/gaussian.h"
#include "dist/legendre.h"
#include "dist/margin.h"
#include "dist/normal_methods.h"
#include "dist/shares.h"

namespace mk::api {
namespace {

TransformPtr build_identity(SEXP spec, Pipeline& /*pipeline*/) {
  return make_identity(count(spec, "dim"));
}

std::vector<TransformPtr> build_parts(SEXP spec, Pipeline& pipeline) {
  SEXP specs = element(spec, "parts");
  std::vector<TransformPtr> parts(Rf_xlength(specs));
  for (size_t i = 0; i < parts.size(); ++i) parts[i] = pipeline.build(VECTOR_ELT(specs, i));
  return parts;
}

// Each of `parts` is built once, however often `order` (from 1) repeats it.
TransformPtr build_product(SEXP spec, Pipeline& pipeline) {
  const std::vector<TransformPtr> distinct = build_parts(spec, pipeline);
  std::vector<TransformPtr> parts;
  for (const int i : integers(spec, "order")) parts.push_back(distinct.at(i - 1));
  return make_product(std::move(parts));
}

TransformPtr build_fan(SEXP spec, Pipeline& pipeline) {
  return make_fan(count(spec, "dim"), build_parts(spec, pipeline));
}

TransformPtr build_chain(SEXP spec, Pipeline& pipeline) {
  TransformPtr first = pipeline.build(element(spec, "first"));
  return make_chain(std::move(first), pipeline.build(element(spec, "second")));
}

template <ClosedForm Form>
TransformPtr build_closed(SEXP spec, Pipeline& /*pipeline*/) {
  return make_closed_margin(Form, number(spec, "location"), number(spec, "scale"));
}

// A column of `patches` holds a start, a width, and the quantiles at the nodes.
QuantileTable as_quantile_table(SEXP spec) {
  QuantileTable table(static_cast<int>(number(spec, "depth")), numbers(spec, "values"));
  SEXP given = element(spec, "patches");
  for (int j = 0; !Rf_isNull(given) && j < Rf_ncols(given); ++j) {
    const Block patches = as_block(given);
    const double* patch = patches.column(j);
    table.add_patch({patch[0], patch[1]}, {patch + 2, patch + patches.rows});
  }
  return table;
}

TransformPtr build_table(SEXP spec, Pipeline& pipeline) {
  return make_tabulated_margin(as_quantile_table(spec), pipeline.add_exact(element(spec, "exact")));
}

TransformPtr build_discrete(SEXP spec, Pipeline& pipeline) {
  return make_discrete_margin(numbers(spec, "values"), numbers(spec, "cdf"),
                              pipeline.add_exact(element(spec, "exact")));
}

TransformPtr build_gaussian(SEXP spec, Pipeline& /*pipeline*/) {
  return make_gaussian(numbers(spec, "mean"), numbers(spec, "factor"));
}

TransformPtr build_equicorrelated(SEXP spec, Pipeline& /*pipeline*/) {
  return make_equicorrelated(count(spec, "dim"), number(spec, "rho"));
}

TransformPtr build_box_muller(SEXP spec, Pipeline& /*pipeline*/) {
  return make_box_muller(number(spec, "mean"), number(spec, "sd"));
}

TransformPtr build_dirichlet(SEXP spec, Pipeline& /*pipeline*/) {
  return make_dirichlet(numbers(spec, "alpha"), number(spec, "draws"), poll);
}

TransformPtr build_multinomial(SEXP spec, Pipeline& /*pipeline*/) {
  return make_multinomial(count(spec, "size"), numbers(spec, "chances"));
}

const bool kRegistered = register_builders({{"identity", build_identity},
                                            {"product", build_product},
                                            {"fan", build_fan},
                                            {"chain", build_chain},
                                            {"unif", build_closed<ClosedForm::kUniform>},
                                            {"norm", build_closed<ClosedForm::kNormal>},
                                            {"lnorm", build_closed<ClosedForm::kLognormal>},
                                            {"exp", build_closed<ClosedForm::kExponential>},
                                            {"table", build_table},
                                            {"discrete", build_discrete},
                                            {"box_muller", build_box_muller},
                                            {"dirichlet", build_dirichlet},
                                            {"multinomial", build_multinomial},
                                            {"gaussian", build_gaussian},
                                            {"equicorrelated", build_equicorrelated}});

}  // namespace
}  // namespace mk::api

// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_quantile_nodes(int depth) { return mk::quantile_grid(depth).nodes(); }

// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_patch_nodes() { return mk::kPatchGrid.nodes(); }

// The start and the width, in turn, of each gap in a table.
// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_table_gaps(SEXP spec) {
  std::vector<double> spans;
  for (const mk::Span gap : mk::api::as_quantile_table(spec).gaps()) {
    spans.insert(spans.end(), {gap.start, gap.width});
  }
  return spans;
}

// A sampler's spec applied to the rows of `u`.
// [[Rcpp::export(rng = false)]]
SEXP cpp_apply_spec(SEXP spec, SEXP u) {
  const mk::api::Pipeline built(spec);
  const mk::Transform& transform = built.transform();
  const mk::Block in = mk::api::as_block(u);
  if (static_cast<size_t>(Rf_xlength(u)) != in.rows * transform.inputs()) {
    throw std::length_error("the pipeline takes another number of columns");
  }
  const Rcpp::Shield<SEXP> x = transform.outputs() == 1
                                   ? mk::api::allocate_vector(in.rows)
                                   : mk::api::allocate_matrix(in.rows, transform.outputs());
  mk::Team team(1, mk::api::poll);
  mk::Workspace workspace;
  workspace.checkpoint = [&team] { team.checkpoint(0); };
  for (size_t row = 0; row < in.rows; row += mk::kTile) {
    const mk::Scratch copy(workspace, std::min(mk::kTile, in.rows - row), transform.inputs());
    for (size_t j = 0; j < transform.inputs(); ++j) {
      std::copy_n(in.column(j) + row, copy.rows, copy.column(j));
    }
    transform.apply(copy, mk::api::as_block(x).slice(row, copy.rows), workspace);
    if (row % (64 * mk::kTile) != 0) continue;
    built.resolve(workspace);
    mk::api::poll();
  }
  built.resolve(workspace);
  return x;
}

// The integral up to each `x`, or its inverse, of the series in column `cell` (from 1).
// [[Rcpp::export(rng = false)]]
SEXP cpp_legendre(SEXP series, SEXP cell, SEXP x, bool mirrored, bool inverse) {
  const mk::Block columns = mk::api::as_block(series);
  const mk::Block in = mk::api::as_block(x);
  const double* cells = mk::api::as_block(cell).data;
  const Rcpp::Shield<SEXP> out = mk::api::allocate_vector(in.rows);
  for (size_t i = 0; i < in.rows; ++i) {
    const mk::LegendreSeries one{columns.column(static_cast<size_t>(cells[i]) - 1), columns.rows,
                                 mirrored};
    REAL(out)[i] = inverse ? one.solve(in.data[i]) : one.integral(in.data[i]);
    if (i % 65536 == 65535) mk::api::poll();
  }
  return out;
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_ziggurat(SEXP key, double n, double mean, double sd) {
  const Rcpp::Shield<SEXP> out = mk::api::allocate_vector(static_cast<size_t>(n));
  mk::Generator generator(mk::api::as_key(key), 0, 0);
  std::generate_n(REAL(out), static_cast<size_t>(n),
                  [&] { return mean + sd * mk::ziggurat_normal(generator); });
  return out;
}

// One permutation a row.
// [[Rcpp::export(rng = false)]]
SEXP cpp_permutations(SEXP key, int n, int rows) {
  const Rcpp::RObject out = mk::api::allocate_integers(rows, n);
  const int poll_every = 1 + (1 << 20) / (n + 1);
  for (int row = 0; row < rows; ++row) {
    mk::Generator generator(mk::api::as_key(key), 0, row);
    mk::random_permutation(generator, n, INTEGER(out) + row, rows, mk::api::poll);
    if (row % poll_every == 0) mk::api::poll();
  }
  return out;
}

// One edge a row: exactly `edges` of them or, if that is negative, each with chance `p`.
// [[Rcpp::export(rng = false)]]
SEXP cpp_graph(SEXP key, int vertices, double p, int edges, bool directed) {
  mk::Generator generator(mk::api::as_key(key), 0, 0);
  const auto n = static_cast<uint64_t>(vertices);
  const uint64_t slots = n * (n - 1) / (directed ? 1 : 2);
  const std::vector<uint64_t> chosen =
      edges < 0 ? mk::bernoulli_subset(generator, slots, p, mk::api::poll)
                : mk::uniform_subset(generator, slots, edges, mk::api::poll);
  const Rcpp::RObject out = mk::api::allocate_integers(static_cast<int>(chosen.size()), 2);
  int* ends = INTEGER(out);
  for (size_t i = 0; i < chosen.size(); ++i) {
    const mk::Edge edge = mk::edge_in_slot(chosen[i], n, directed);
    ends[i] = edge.from;
    ends[chosen.size() + i] = edge.to;
    if (i % (1 << 22) == 0) mk::api::poll();
  }
  return out;
}

// [[Rcpp::export(rng = false)]]
std::vector<int> cpp_component_sizes(int vertices, SEXP edges) {
  const size_t rows = Rf_nrows(edges);
  return mk::component_sizes(vertices, INTEGER(edges), INTEGER(edges) + rows, rows);
}

// x[, j], several times faster than R's general subsetting.
// [[Rcpp::export(rng = false)]]
SEXP cpp_column(SEXP x, int j) {
  if (j < 1 || j > Rf_ncols(x)) throw std::out_of_range("no such column");
  const mk::Block block = mk::api::as_block(x);
  const Rcpp::Shield<SEXP> out = mk::api::allocate_vector(block.rows);
  std::copy_n(block.column(j - 1), block.rows, REAL(out));
  return out;
}
