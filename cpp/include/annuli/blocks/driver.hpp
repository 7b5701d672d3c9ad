// From a block's joint nll (block.hpp) to its share of the objective in the shared parameters.
//
// Blocks are independent given the shared parameters, so a fit adds up what the driver gives for
// each, and its time and memory are linear in their number.
#pragma once

#include <utility>

#include "annuli/blocks/laplace.hpp"
#include "annuli/blocks/layout.hpp"

namespace annuli {

// B is double for one block, or Lanes for a block a lane.
template <class Block, class B = double>
class Driver {
  using Point = std::vector<B>;
  using Mask = Condition<B>;

 public:
  // The last step is still taken, and what remains after it is of the order of the square.
  Effort effort{1e-5};

  // `own` has a range for each of the block's own parameters.
  Driver(const Layout& layout, const Block& block, Treatment treatment,
         std::vector<Range<B>> own = {})
      : block_(block),
        treatment_(treatment),
        effects_(layout.count(Role::random)),
        latents_(layout.latents()),
        own_(std::move(own)) {
    own_.resize(latents_ - effects_);
    for (const Range<B>& range : own_) {
      if (range.logged && integrates())
        throw std::logic_error("with Laplace, declare the logarithm itself as the own parameter");
    }
  }

  // Moves the latents in x, which holds every variable, to their best values for the shared ones.
  // Returns whether they settled.
  Mask solve(Point& x) {
    if (integrates()) {
      Laplace<Block, B> integrated(block_, effects_, latents_ - effects_);
      integrated.exact_hessian = false;
      const Mask settled = newton_.minimise(integrated, x, effects_, own_, effort);
      return settled && integrated.settled;
    }
    return solve_jointly(x, effort);
  }

  // The same from other starts too, each of which is kept where it ends clearly lower.
  Mask solve(Point& x, std::vector<Point> others) {
    Mask settled = solve(x);
    B least = newton_.least();
    for (Point& other : others) {
      // Most end where x is, which a rough search is enough to show.
      constexpr double rough = 0.02;
      solve_jointly(other, Effort{rough});
      if (integrates()) {
        const double tolerance = std::exchange(effort.tolerance, rough);
        solve(other);
        effort.tolerance = tolerance;
      }
      const Mask lower = newton_.least() < least - 0.1 * rough;
      if (!any(lower)) continue;
      const Mask other_settled = solve(other);
      for (int i = 0; i < latents_; ++i) x[i] = select(lower, other[i], x[i]);
      least = select(lower, newton_.least(), least);
      settled = (lower && other_settled) || (!lower && settled);
    }
    return settled;
  }

  // After `solve`: the nll in the block's own parameters and then the shared ones, of which the
  // last `held` are not differentiated.
  Total<B> without_effects(Point& x, int held = 0) {
    const int count = int(x.size()) - held;
    Total<B> nll;
    if (integrates()) {
      Laplace<Block, B> integrated(block_, effects_, count - effects_);
      integrated.exact_hessian = treatment_ == Treatment::laplace;
      integrated.expand(x, nll);
      return nll;
    }
    Latents<Block, B>(block_, count, latent_ranges()).expand(x, nll);
    return without_first(std::move(nll), effects_, [](int) { return B(0.0) < 1.0; });
  }

  // From that, the nll in the shared parameters alone.
  Total<B> without_own(Total<B> nll, const Point& x) const {
    return without_first(std::move(nll), latents_ - effects_, [&](int k) {
      return x[effects_ + k] > own_[k].lower && x[effects_ + k] < own_[k].upper;
    });
  }

  // All of those steps. For `joint` there are none, and only the value and the gradient are
  // complete.
  Total<B> operator()(Point& x) {
    if (treatment_ != Treatment::joint) return solve(x), without_own(without_effects(x), x);
    Total<B> nll;
    nll.wants_hessian = false;
    Latents<Block, B>(block_, int(x.size())).expand(x, nll);
    return nll;
  }

 private:
  bool integrates() const {
    return treatment_ == Treatment::laplace || treatment_ == Treatment::rough_laplace;
  }

  Mask solve_jointly(Point& x, const Effort& within) {
    const std::vector<Range<B>> ranges = latent_ranges();
    Latents<Block, B> joint(block_, latents_, ranges);
    return newton_.minimise(joint, x, 0, ranges, within);
  }

  std::vector<Range<B>> latent_ranges() const {
    std::vector<Range<B>> ranges(effects_);
    ranges.insert(ranges.end(), own_.begin(), own_.end());
    return ranges;
  }

  template <class Inside>
  static Total<B> without_first(Total<B> nll, int count, const Inside& inside_bounds) {
    Total<B> rest;
    rest.clear(nll.size - count);
    rest.value = nll.value;
    for (int k = 0; k < count; ++k) eliminate(nll, k, inside_bounds(k));
    for (int i = 0; i < rest.size; ++i) {
      rest.gradient[i] = nll.gradient[count + i];
      for (int j = 0; j <= i; ++j) rest.at(i, j) = nll.at(count + i, count + j);
    }
    return rest;
  }

  const Block& block_;
  Treatment treatment_;
  int effects_, latents_;
  std::vector<Range<B>> own_;
  Newton<B> newton_;
};

}  // namespace annuli
