// A design places the uniforms. It yields units, each a fixed number of weighted points, and sorts
// the units into groups: strata, or the replicates of a randomised net.
#ifndef MONTEKIT_DESIGN_DESIGN_H_
#define MONTEKIT_DESIGN_DESIGN_H_

#include <algorithm>
#include <functional>
#include <memory>
#include <vector>

#include "dist/transform.h"
#include "rng/stream.h"

namespace mk {

// Fills a block with independent uniforms: rows `first` onwards of an endless matrix.
using Source = std::function<void(uint64_t first, Block u, size_t columns)>;
Source keyed_source(Key key);

// One stage of a run: how many units each group gets, and how many it had from earlier stages.
// The stage numbers its units from 0, group after group.
class Stage {
 public:
  Stage(const std::vector<double>& counts, const std::vector<double>& earlier);

  size_t groups() const { return earlier_.size(); }
  uint64_t units() const { return starts_.back(); }
  uint64_t count(size_t group) const { return starts_[group + 1] - starts_[group]; }
  uint64_t earlier(size_t group) const { return earlier_[group]; }
  uint64_t all_earlier() const { return all_earlier_; }
  size_t group_of(uint64_t unit) const {
    return std::upper_bound(starts_.begin(), starts_.end(), unit) - starts_.begin() - 1;
  }

  // Consecutive units of one group.
  struct Run {
    size_t group;
    uint64_t index;  // of the first unit within its group, counting earlier stages
    size_t row;      // of the first unit within the request
    size_t count;
  };

  template <class Visit>
  void for_each_run(uint64_t first, size_t units, const Visit& visit) const {
    size_t group = group_of(first);
    for (size_t row = 0; row < units; ++group) {
      const size_t count = std::min<uint64_t>(units - row, starts_[group + 1] - first - row);
      if (count > 0) visit(Run{group, earlier_[group] + first + row - starts_[group], row, count});
      row += count;
    }
  }

 private:
  std::vector<uint64_t> starts_;
  std::vector<uint64_t> earlier_;
  uint64_t all_earlier_ = 0;
};

class Design {
 public:
  struct Shape {
    size_t points = 1;      // in a unit
    bool weighted = false;  // if not, a unit is the plain mean of its points
    size_t fixed = 0;       // nodes that all units share, evaluated once
  };

  Design(Stage stage, size_t dim, Shape shape)
      : stage_(std::move(stage)), dim_(dim), shape_(shape) {}
  virtual ~Design() = default;

  const Stage& stage() const { return stage_; }
  size_t dim() const { return dim_; }
  const Shape& shape() const { return shape_; }
  // How many units to draw at a time: a tile of them, unless they are large.
  size_t tile() const { return shape_.points <= 16 ? kTile : (kTile - 1) / shape_.points + 1; }
  size_t weight_columns() const { return shape_.weighted ? shape_.points + shape_.fixed : 0; }

  // Writes at most tile() units from `first` on, a unit's points in consecutive rows of `u`. A
  // weighted design also writes one row of `weights` a unit: those of its points, then those of the
  // fixed nodes.
  virtual void fill(uint64_t first, Block u, Block weights, Workspace& workspace) const = 0;

 private:
  Stage stage_;
  size_t dim_;
  Shape shape_;
};

using DesignPtr = std::shared_ptr<const Design>;

// Undoes any rounding of uniforms to 0 or 1, and turns tails into uniforms.
inline void keep_inside(double* u, size_t n) { kernels().tail_to_uniform(u, n, u); }

DesignPtr make_iid(Stage stage, size_t dim, Source source);

// Pairs (u, 1 - u), in which the coordinates that are not `mirrored` repeat.
DesignPtr make_antithetic(Stage stage, std::vector<int> mirrored, Source source);

// Fills `x` with the draws of the units from `first` on. `weights` may be an empty block.
void draw(const Design& design, const Transform& transform, uint64_t first, Block x, Block weights,
          Workspace& workspace);

}  // namespace mk

#endif  // MONTEKIT_DESIGN_DESIGN_H_
