// What the blocks of a stage add up to: their summary and, for a quantile, their values and
// weights.
#ifndef MONTEKIT_API_TOTALS_H_
#define MONTEKIT_API_TOTALS_H_

#include <optional>

#include "api_blocks.h"
#include "api_summary.h"
#include "expr/program.h"

namespace mk::api {

// Summarises values. If there is a `grid` (R/estimate-quantile.R), it first turns the first column
// into that program's outputs.
class Summariser {
 public:
  Summariser(SEXP summary_spec, SEXP grid);

  // How many columns the values have.
  size_t columns() const { return spec.columns() + 1 - (grid_ ? grid_->outputs() : 1); }
  Summary operator()(const Design& design, uint64_t first, Block values, Block weights,
                     const Summary& so_far, Workspace& workspace) const;

  const SummarySpec spec;

 private:
  std::optional<Program> grid_;
};

class Totals {
 public:
  Totals(SEXP job, SEXP so_far, const Blocks& blocks);

  size_t columns() const { return summariser_.columns(); }
  bool keeps() const { return keeps_; }
  // About how many numbers the summary of one block holds.
  size_t block_size() const;

  // These two need no R, so any thread may call them; add() for one block at a time, in order.
  Summary summarise(uint64_t block, Block values, Block weights, Workspace& workspace) const;
  void add(Summary summary);
  // For the main thread, before a block is added. Does nothing unless the job keeps its values.
  void keep(uint64_t block, Block values, Block weights);

  // Defines the `summary` and the `kept` values of the blocks that were added.
  void write_to(SEXP environment) const;

 private:
  // Copies the values, followed by those at the design's fixed nodes.
  void join_nodes(Block values, Block joined) const;

  const Blocks& blocks_;
  Summariser summariser_;
  Summary summary_;
  bool keeps_;
  std::vector<double> nodes_;
  Rcpp::RObject kept_;
  R_xlen_t added_ = 0;
};

}  // namespace mk::api

#endif  // MONTEKIT_API_TOTALS_H_
