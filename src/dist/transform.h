// A random variable as the core sees it: a map from uniforms to draws, applied a block at a time.
#ifndef MONTEKIT_DIST_TRANSFORM_H_
#define MONTEKIT_DIST_TRANSFORM_H_

#include <functional>
#include <memory>
#include <vector>

#include "simd/kernels.h"

namespace mk {

// A view of a column-major matrix with one draw a row.
struct Block {
  double* data;
  size_t rows;
  size_t stride;

  double* column(size_t j) const { return data + j * stride; }
  Block from_column(size_t j) const { return {column(j), rows, stride}; }
  Block slice(size_t first, size_t count) const { return {data + first, count, stride}; }
};

void copy_columns(Block from, size_t columns, Block to);

// A quantile that no table covers. The main thread asks R for it and writes it to `target`.
struct Pending {
  double* target;
  double tail;
  size_t function;
};

// Rows that only R can finish. The main thread gives `input`, a matrix with as many rows, to an R
// function and writes the result to `target`. It does so in order, and after the pending quantiles,
// so `input` may itself be the target of those or of earlier rows.
struct Unsolved {
  Block target;
  std::vector<double> input;
  size_t function;
};

// One worker's memory, reused from block to block.
class Workspace {
 public:
  std::vector<Pending> pending;
  std::vector<Unsolved> unsolved;

  // For work that may take long. It throws if the user has interrupted.
  std::function<void()> checkpoint = [] {};

  size_t left_to_r() const { return pending.size() + unsolved.size(); }

 private:
  friend class Scratch;
  std::vector<std::vector<double>> buffers_;
  size_t in_use_ = 0;
};

// A block of unspecified contents, borrowed from a workspace until the end of the scope.
class Scratch : public Block {
 public:
  Scratch(Workspace& workspace, size_t row_count, size_t columns);
  ~Scratch() { --workspace_.in_use_; }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

 private:
  Workspace& workspace_;
};

class Transform {
 public:
  Transform(size_t inputs, size_t outputs) : inputs_(inputs), outputs_(outputs) {}
  virtual ~Transform() = default;

  size_t inputs() const { return inputs_; }
  size_t outputs() const { return outputs_; }

  // Maps `u` (which it may overwrite) to `x`; the two do not overlap. Runs on any thread. A row's
  // result must depend on that row alone.
  virtual void apply(Block u, Block x, Workspace& workspace) const = 0;

  // True if `x` is just `u`, so that a design may write to the output directly.
  virtual bool is_identity() const { return false; }

 private:
  size_t inputs_;
  size_t outputs_;
};

using TransformPtr = std::shared_ptr<const Transform>;

TransformPtr make_identity(size_t dim);

// Independent parts, side by side.
TransformPtr make_product(std::vector<TransformPtr> parts);

// Parts that share their inputs: each reads as many of the first as it needs. Their outputs are
// side by side.
TransformPtr make_fan(size_t inputs, std::vector<TransformPtr> parts);

// `second` applied to the output of `first`. Only `second` may leave quantiles pending.
TransformPtr make_chain(TransformPtr first, TransformPtr second);

}  // namespace mk

#endif  // MONTEKIT_DIST_TRANSFORM_H_
