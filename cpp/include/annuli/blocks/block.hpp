// A block's joint nll as a function of its first few variables, the others being held.
//
// A Block is a small object that holds one block's data (or with lanes, several blocks'), and has
//
//   static constexpr int widest;     the most variables on which any one term depends
//   template <class Sum, class T> void operator()(Sum& nll, const T* x) const;     adds its terms
//
// With a plain number for both Sum and T, that template is an ordinary likelihood. A Block may also
// have metric(x, i), a rough curvature for damping, and project(x), which tidies a trial point.
#pragma once

#include <type_traits>

#include "annuli/blocks/newton.hpp"

namespace annuli {

template <class Block, class S>
class Latents {
  using Number = Sparse<S, Block::widest>;

 public:
  // The derivatives are in x[0] to x[count - 1].
  Latents(const Block& block, int count) : block_(block), count_(count) {}

  // Those whose range says so are differentiated on the log scale.
  template <class B>
  Latents(const Block& block, int count, const std::vector<Range<B>>& ranges)
      : Latents(block, count) {
    for (const Range<B>& range : ranges) logged_.push_back(range.logged);
  }

  void expand(const std::vector<S>& x, Total<S>& nll) { evaluate(x, count_, nll); }

  S value(const std::vector<S>& x) {
    evaluate(x, 0, plain_);
    return plain_.value;
  }

  S metric(const std::vector<S>& x, int i) const {
    const auto own = [&](const auto& block) -> decltype(block.metric(x, i)) {
      return block.metric(x, i);
    };
    if constexpr (std::is_invocable_v<decltype(own), decltype(block_)>) return own(block_);
    return 1.0;
  }

  void project(std::vector<S>& x) const {
    const auto own = [&](const auto& block) -> decltype(block.project(x)) { block.project(x); };
    if constexpr (std::is_invocable_v<decltype(own), decltype(block_)>) own(block_);
  }

 private:
  void evaluate(const std::vector<S>& x, int count, Total<S>& nll) {
    numbers_.resize(x.size());
    for (int i = 0; i < int(x.size()); ++i) {
      const bool logged = i < int(logged_.size()) && logged_[i];
      numbers_[i] = i >= count ? Number(x[i])
                    : logged   ? Number::logged_variable(x[i], i)
                               : Number::variable(x[i], i);
    }
    nll.clear(count);
    block_(nll, numbers_.data());
  }

  const Block& block_;
  int count_;
  std::vector<char> logged_;
  std::vector<Number> numbers_;
  Total<S> plain_;
};

}  // namespace annuli
