#include "api.h"
#include "design/designs.h"
#include "thread/team.h"

namespace mk::api {
namespace {

// Takes R's uniforms in turn, row by row, so it must be called in order and on the main thread.
void r_source(uint64_t /*first*/, Block u, size_t columns) {
  GetRNGstate();
  for (size_t i = 0; i < u.rows; ++i) {
    for (size_t j = 0; j < columns; ++j) u.column(j)[i] = unif_rand();
  }
  PutRNGstate();
}

std::vector<Axis> as_axes(SEXP nodes) {
  std::vector<Axis> axes;
  for (R_xlen_t i = 0; i < Rf_xlength(nodes); ++i) {
    SEXP axis = VECTOR_ELT(nodes, i);
    axes.push_back({count(axis, "coordinate") - 1, numbers(axis, "breaks")});
  }
  return axes;
}

std::vector<uint32_t> as_words(const std::vector<double>& x) { return {x.begin(), x.end()}; }

}  // namespace

DesignPtr build_design(SEXP node) {
  const std::string kind = text(node, "kind");
  Stage stage(numbers(node, "counts"), numbers(node, "earlier"));
  const size_t dim = count(node, "dim");
  SEXP key = element(node, "key");
  Source source = Rf_isNull(key) ? r_source : keyed_source(as_key(key));
  if (kind == "iid") return make_iid(std::move(stage), dim, std::move(source));
  if (kind == "lhs") return make_latin(std::move(stage), dim, as_key(key));
  if (kind == "sobol") return make_sobol(std::move(stage), dim, as_key(key));
  if (kind == "lattice") {
    return make_lattice(std::move(stage), as_words(numbers(node, "generator")), as_key(key));
  }
  if (kind == "determinantal") {
    return make_determinantal(std::move(stage), dim, count(node, "degree"), as_key(key));
  }
  if (kind == "orthonormal") {
    return make_orthonormal(std::move(stage), static_cast<int>(count(node, "degree")), source);
  }
  const std::vector<int> mirror = integers(node, "mirror");
  const bool pairs = count(node, "points") == 2;
  if (kind == "antithetic") return make_antithetic(std::move(stage), mirror, source);
  if (kind == "affine") {
    AffineRule rule{numbers(node, "offset"), numbers(node, "slope"), numbers(node, "weight")};
    return make_affine(std::move(stage), std::move(rule), mirror, source);
  }
  if (kind == "grid") {
    return make_grid(std::move(stage), as_axes(element(node, "axes")), mirror, pairs, source);
  }
  if (kind == "rings") {
    return make_rings(std::move(stage), numbers(node, "breaks"), mirror, pairs, source);
  }
  throw std::invalid_argument("no design of kind " + kind);
}

}  // namespace mk::api

// All the draws of a stage: a vector for a plan with one output, else a matrix.
// [[Rcpp::export(rng = false)]]
SEXP cpp_sample(SEXP plan, SEXP stage, int threads) {
  const mk::api::Plan built(plan);
  const mk::Transform& transform = built.transform();
  const mk::DesignPtr design = mk::api::build_design(stage);
  const size_t points = design->shape().points;
  const size_t units = design->stage().units();
  const Rcpp::RObject out = transform.outputs() == 1
                                ? mk::api::allocate_vector(units * points)
                                : mk::api::allocate_matrix(units * points, transform.outputs());
  const mk::Block x = mk::api::as_block(out);

  // A batch bounds the quantiles left pending; a task is long enough to be worth handing over.
  constexpr size_t kBatch = 256;
  const size_t width = std::max<size_t>(1, std::max(transform.inputs(), transform.outputs()));
  const size_t task_units = design->tile() * std::max<size_t>(1, 32 / (width * points));
  const size_t tasks = (units + task_units - 1) / task_units;
  std::vector<mk::Workspace> workspaces(threads);
  mk::Team team(threads, mk::api::poll);
  for (size_t batch = 0; batch < tasks; batch += kBatch) {
    team.run(std::min(kBatch, tasks - batch), [&](size_t task, size_t worker) {
      const size_t first = (batch + task) * task_units;
      const mk::Block rows = x.slice(first * points, std::min(task_units, units - first) * points);
      mk::draw(*design, transform, first, rows, {}, workspaces[worker]);
    });
    for (mk::Workspace& workspace : workspaces) built.resolve(workspace);
  }
  return out;
}

// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_lattice_generator(const std::vector<double>& old, int old_bits, int bits) {
  const std::vector<uint32_t> generator =
      mk::construct_lattice(mk::api::as_words(old), old_bits, bits, mk::api::poll);
  return {generator.begin(), generator.end()};
}
