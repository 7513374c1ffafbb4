// The blocks of an estimator's stage, and how they are drawn.
#ifndef MONTEKIT_API_BLOCKS_H_
#define MONTEKIT_API_BLOCKS_H_

#include <algorithm>

#include "api.h"
#include "thread/team.h"

namespace mk::api {

// A block on its way through R.
struct Slot {
  uint64_t block = 0;
  // Rcpp's own protection would hide whether R holds a reference to the draws.
  Rcpp::RObject holder = Rf_allocVector(VECSXP, 1);
  SEXP draws() const { return VECTOR_ELT(holder, 0); }
  bool spare = false;  // whether R holds none, so that they may be overwritten
  Rcpp::RObject result;
  Block x{};
  Block values{};
  std::vector<double> copy;  // holds the values if R's are not doubles, or may yet change
  std::vector<double> storage;
  Block weights{};
};

// The blocks `begin` to `end` of one stage (stage_job() in R/estimate-stage.R), and how to draw
// them.
class Blocks {
 public:
  Blocks(SEXP job, uint64_t from, uint64_t to)
      : pipeline(element(job, "sampler")),
        design(build_design(element(job, "stage"))),
        threads(count(job, "threads")),
        begin(from),
        end(to),
        workspaces(threads),
        size_(count(job, "block_units")),
        dimnames_(element(job, "dimnames")) {}

  uint64_t first(uint64_t block) const { return block * size_; }
  size_t units(uint64_t block) const {
    return std::min<uint64_t>(size_, design->stage().units() - first(block));
  }
  size_t rows(uint64_t block) const { return units(block) * design->shape().points; }

  void open(Slot& slot, uint64_t block) const {
    slot.block = block;
    Rcpp::unwindProtect([&] {
      prepare_draws(slot);
      return R_NilValue;
    });
    slot.x = as_block(slot.draws());
    slot.storage.resize(units(block) * design->weight_columns());
    slot.weights = {slot.storage.data(), units(block), units(block)};
  }

  // Drawing is cut into pieces, so that any thread that is free can help.
  size_t piece_units() const {
    const size_t values = design->tile() * design->shape().points * (design->dim() + 1);
    return design->tile() * std::max<size_t>(1, 8 * kTile / values);
  }
  size_t pieces(const Slot& slot) const { return (units(slot.block) - 1) / piece_units() + 1; }

  void draw_piece(const Slot& slot, size_t piece, size_t worker) {
    const size_t start = piece * piece_units();
    const size_t size = std::min(piece_units(), units(slot.block) - start);
    const size_t points = design->shape().points;
    draw(*design, pipeline.transform(), first(slot.block) + start,
         slot.x.slice(start * points, size * points),
         design->shape().weighted ? slot.weights.slice(start, size) : Block{}, workspaces[worker]);
  }

  void resolve() {
    for (Workspace& workspace : workspaces) pipeline.resolve(workspace);
  }

  void draw_now(Slot& slot, uint64_t block, Team& team) {
    open(slot, block);
    team.run(pieces(slot), [&](size_t piece, size_t worker) { draw_piece(slot, piece, worker); });
    resolve();
  }

  const Pipeline pipeline;
  const DesignPtr design;
  const size_t threads;
  const uint64_t begin;
  const uint64_t end;
  std::vector<Workspace> workspaces;

 private:
  // Memory is used again if it can be. Attributes never are: `f` may have changed them in place.
  void prepare_draws(const Slot& slot) const {
    const size_t width = pipeline.transform().outputs();
    const size_t size = rows(slot.block);
    if (!slot.spare || slot.x.rows != size) {
      SET_VECTOR_ELT(slot.holder, 0, Rf_allocVector(REALSXP, static_cast<R_xlen_t>(size * width)));
    }
    SEXP dim = PROTECT(Rf_allocVector(INTSXP, 2));
    DUPLICATE_ATTRIB(slot.draws(), dim);  // which has none
    if (width > 1) {
      INTEGER(dim)[0] = static_cast<int>(size);
      INTEGER(dim)[1] = static_cast<int>(width);
      Rf_setAttrib(slot.draws(), R_DimSymbol, dim);
      Rf_setAttrib(slot.draws(), R_DimNamesSymbol, PROTECT(Rf_duplicate(dimnames_)));
      UNPROTECT(1);
    }
    UNPROTECT(1);
  }

  size_t size_;
  SEXP dimnames_;
};

}  // namespace mk::api

#endif  // MONTEKIT_API_BLOCKS_H_
