#include "dist/transform.h"

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace mk {
namespace {

class Identity : public Transform {
 public:
  explicit Identity(size_t dim) : Transform(dim, dim) {}

  void apply(Block u, Block x, Workspace& /*workspace*/) const override {
    copy_columns(u, inputs(), x);
  }
  bool is_identity() const override { return true; }
};

class Product : public Transform {
 public:
  Product(size_t inputs, size_t outputs, std::vector<TransformPtr> parts)
      : Transform(inputs, outputs), parts_(std::move(parts)) {}

  void apply(Block u, Block x, Workspace& workspace) const override {
    for (const TransformPtr& part : parts_) {
      part->apply(u, x, workspace);
      u = u.from_column(part->inputs());
      x = x.from_column(part->outputs());
    }
  }

 private:
  std::vector<TransformPtr> parts_;
};

class Fan : public Transform {
 public:
  Fan(size_t inputs, size_t outputs, std::vector<TransformPtr> parts)
      : Transform(inputs, outputs), parts_(std::move(parts)) {}

  void apply(Block u, Block x, Workspace& workspace) const override {
    const Scratch copy(workspace, u.rows, inputs());
    for (const TransformPtr& part : parts_) {
      copy_columns(u, part->inputs(), copy);
      part->apply(copy, x, workspace);
      x = x.from_column(part->outputs());
    }
  }

 private:
  std::vector<TransformPtr> parts_;
};

class Chain : public Transform {
 public:
  Chain(TransformPtr first, TransformPtr second)
      : Transform(first->inputs(), second->outputs()),
        first_(std::move(first)),
        second_(std::move(second)) {}

  void apply(Block u, Block x, Workspace& workspace) const override {
    const Scratch middle(workspace, u.rows, first_->outputs());
    first_->apply(u, middle, workspace);
    second_->apply(middle, x, workspace);
  }

 private:
  TransformPtr first_;
  TransformPtr second_;
};

}  // namespace

void copy_columns(Block from, size_t columns, Block to) {
  for (size_t j = 0; j < columns; ++j) std::copy_n(from.column(j), from.rows, to.column(j));
}

// The stride is an odd number of cache lines, so that the columns do not compete for cache sets.
Scratch::Scratch(Workspace& workspace, size_t row_count, size_t columns)
    : Block{}, workspace_(workspace) {
  rows = row_count;
  stride = ((row_count + 7) / 8 | 1U) * 8;
  if (workspace.in_use_ == workspace.buffers_.size()) workspace.buffers_.emplace_back();
  std::vector<double>& buffer = workspace.buffers_[workspace.in_use_];
  if (buffer.size() < stride * columns + 8) buffer.resize(stride * columns + 8);
  data = buffer.data() + (8 - reinterpret_cast<std::uintptr_t>(buffer.data()) / 8 % 8) % 8;
  ++workspace.in_use_;
}

TransformPtr make_identity(size_t dim) { return std::make_shared<Identity>(dim); }

TransformPtr make_product(std::vector<TransformPtr> parts) {
  size_t inputs = 0;
  size_t outputs = 0;
  for (const TransformPtr& part : parts) {
    inputs += part->inputs();
    outputs += part->outputs();
  }
  return std::make_shared<Product>(inputs, outputs, std::move(parts));
}

TransformPtr make_fan(size_t inputs, std::vector<TransformPtr> parts) {
  size_t outputs = 0;
  for (const TransformPtr& part : parts) {
    if (part->inputs() > inputs) throw std::invalid_argument("a part with too many inputs");
    outputs += part->outputs();
  }
  return std::make_shared<Fan>(inputs, outputs, std::move(parts));
}

TransformPtr make_chain(TransformPtr first, TransformPtr second) {
  return std::make_shared<Chain>(std::move(first), std::move(second));
}

}  // namespace mk
