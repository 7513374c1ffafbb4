#include "api_totals.h"

#include <utility>

#include "api_compiled.h"

namespace mk::api {
namespace {

// It covers only the groups that the blocks touch, of which a stage may have millions.
Summary empty_summary(const SummarySpec& spec, const Blocks& blocks) {
  const Stage& stage = blocks.design->stage();
  const size_t first = stage.group_of(blocks.first(blocks.begin));
  const size_t last =
      stage.group_of(blocks.first(blocks.end - 1) + blocks.units(blocks.end - 1) - 1);
  return {spec, first, last - first + 1};
}

Rcpp::RObject allocate_list(size_t length) {
  return Rcpp::unwindProtect([=] { return Rf_allocVector(VECSXP, static_cast<R_xlen_t>(length)); });
}

}  // namespace

Summariser::Summariser(SEXP summary_spec, SEXP grid) : spec(as_summary_spec(summary_spec)) {
  if (!Rf_isNull(grid)) grid_.emplace(build_program(grid));
}

Summary Summariser::operator()(const Design& design, uint64_t first, Block values, Block weights,
                               const Summary& so_far, Workspace& workspace) const {
  if (!grid_) return summarise(spec, design, first, values, weights, so_far, workspace);
  const Scratch spread(workspace, values.rows, spec.columns());
  grid_->run(values, spread, workspace);
  copy_columns(values.from_column(1), columns() - 1, spread.from_column(grid_->outputs()));
  return summarise(spec, design, first, spread, weights, so_far, workspace);
}

Totals::Totals(SEXP job, SEXP so_far, const Blocks& blocks)
    : blocks_(blocks),
      summariser_(element(job, "summary_spec"), element(job, "grid")),
      summary_(Rf_isNull(so_far) ? empty_summary(summariser_.spec, blocks)
                                 : as_summary(so_far, summariser_.spec)),
      keeps_(number(job, "keeps") != 0),
      kept_(allocate_list(keeps_ ? blocks.end - blocks.begin : 0)) {
  if (!Rf_isNull(element(job, "nodes"))) nodes_ = numbers(job, "nodes");
}

size_t Totals::block_size() const {
  const size_t width = summariser_.spec.columns();
  return width * (width + 4 * summariser_.spec.tail_size);
}

Summary Totals::summarise(uint64_t block, Block values, Block weights, Workspace& workspace) const {
  const size_t fixed = blocks_.design->shape().fixed;
  const Scratch joined(workspace, fixed > 0 ? values.rows + fixed : 0, columns());
  if (fixed > 0) join_nodes(values, joined);
  return summariser_(*blocks_.design, blocks_.first(block), fixed > 0 ? Block(joined) : values,
                     weights, summary_, workspace);
}

void Totals::add(Summary summary) {
  summary_.merge(std::move(summary));
  ++added_;
}

void Totals::keep(uint64_t block, Block values, Block weights) {
  if (!keeps_) return;
  SEXP kept =
      SET_VECTOR_ELT(kept_, static_cast<R_xlen_t>(block - blocks_.begin), Rcpp::unwindProtect([] {
                       const char* names[] = {"first", "values", "weights", ""};
                       return Rf_mkNamed(VECSXP, names);
                     }));
  SET_VECTOR_ELT(kept, 0, Rf_ScalarReal(static_cast<double>(blocks_.first(block))));
  const size_t rows = values.rows + blocks_.design->shape().fixed;
  join_nodes(values, as_block(SET_VECTOR_ELT(kept, 1, allocate_matrix(rows, columns()))));
  const size_t width = blocks_.design->weight_columns();
  if (width == 0) return;
  copy_columns(weights, width,
               as_block(SET_VECTOR_ELT(kept, 2, allocate_matrix(weights.rows, width))));
}

void Totals::write_to(SEXP environment) const {
  const Rcpp::Shield<SEXP> kept(Rf_xlengthgets(kept_, keeps_ ? added_ : 0));
  Rf_defineVar(Rf_install("kept"), kept, environment);
  Rf_defineVar(Rf_install("summary"), summary_list(summary_), environment);
}

void Totals::join_nodes(Block values, Block joined) const {
  const size_t fixed = blocks_.design->shape().fixed;
  copy_columns(values, columns(), joined);
  for (size_t j = 0; fixed > 0 && j < columns(); ++j) {
    std::copy_n(&nodes_.at(j * fixed), fixed, joined.column(j) + values.rows);
  }
}

}  // namespace mk::api

// The summary of `values`, which belong to the units of a stage from `first` on. `weights` is NULL
// unless the design has them, and `grid` unless they are those of a quantile.
// [[Rcpp::export(rng = false)]]
SEXP cpp_summarise(SEXP spec, SEXP stage, double first, SEXP values, SEXP weights,
                   SEXP grid = R_NilValue) {
  using namespace mk::api;
  const Summariser summariser(spec, grid);
  const mk::DesignPtr design = build_design(stage);
  mk::Workspace workspace;
  return summary_list(summariser(*design, static_cast<uint64_t>(first), as_block(values),
                                 design->shape().weighted ? as_block(weights) : mk::Block{},
                                 {summariser.spec, 0, 0}, workspace));
}
