// A block's nll with its random effects u integrated out by Laplace's approximation,
//
//   L(x) = l(u(x), x) + h(u(x), x) - n log(2 pi) / 2,      h = log det(d2l/du2) / 2,
//
// with its exact gradient and Hessian in the other variables x. The first term is the profile
// (eliminate.hpp). For h, follow a line x + t d, on which the mode is u + t u' + t^2 u'' / 2, and
// run the block's template on scalars that carry two derivatives in t:
//
//   1. With u' from the elimination and u'' left out, h gets its first derivative and most of its
//      second. The block's gradient should stay zero, but bends by r; so u'' = -(d2l/du2)^-1 r.
//   2. A move of u alone along that u'' gives the rest of the second derivative.
//
// Lines along each axis, and along each sum of two, give the whole Hessian.
#pragma once

#include "annuli/blocks/block.hpp"
#include "annuli/blocks/eliminate.hpp"

namespace annuli {

template <class Block, class B>
class Laplace {
  using Point = std::vector<B>;
  using OnLine = Dual<B, 1>;
  using Slope = Dual<B, 1, 1>;

 public:
  // Of the variables after the random effects, the first `count` are differentiated.
  Laplace(const Block& block, int effects, int count)
      : effects_(effects),
        count_(count),
        unbounded_(effects),
        in_effects_(block, effects),
        in_all_(block, effects + count),
        curved_(block, effects),
        sloped_(block, effects) {}

  Condition<B> settled{};
  bool exact_hessian = true;  // a search converges nearly as fast without the Hessian of h

  // Moves the effects in x to their mode.
  void expand(Point& x, Total<B>& nll) {
    const int n = effects_;
    settled = newton_.minimise(in_effects_, x, 0, unbounded_, Effort{1e-7});
    in_all_.expand(x, joint_);
    factor_.assign(joint_.hessian.begin(), joint_.hessian.begin() + triangle_size(n));
    factorise(factor_.data(), n);
    for (int k = 0; k < n; ++k) eliminate(joint_, k, settled || !settled);
    nll.clear(count_);
    nll.value = joint_.value + half_log_determinant(factor_) - n * log_sqrt_two_pi;
    for (int i = 0; i < count_; ++i) {
      if (!exact_hessian) {
        aim(x, i, i);
        nll.gradient[i] = joint_.gradient[n + i] + moved(x, sloped_).gradient[0];
        continue;
      }
      const OnLine along = line(x, i, i);
      nll.gradient[i] = joint_.gradient[n + i] + along.gradient[0];
      nll.at(i, i) = along.hessian[0];
      for (int j = 0; j < i; ++j)
        nll.at(i, j) = 0.5 * (line(x, i, j).hessian[0] - nll.at(i, i) - nll.at(j, j));
    }
    for (int i = 0; i < count_; ++i) {
      for (int j = 0; j <= i; ++j) nll.at(i, j) += joint_.at(n + i, n + j);
    }
  }

  B value(Point& x) {
    expand(x, scratch_);
    return scratch_.value;
  }
  B metric(const Point& x, int i) const { return in_effects_.metric(x, i); }
  void project(Point&) const {}

 private:
  template <class S>
  S half_log_determinant(const std::vector<S>& factor) const {
    S sum(0.0);
    for (int k = 0; k < effects_; ++k) sum -= log(factor[triangle_index(k, k)]);
    return 0.5 * sum;
  }

  // The block's expansion in its effects, on scalars that move along a line.
  template <class S>
  struct Moving {
    Latents<Block, S> block;
    Total<S> nll;
    std::vector<S> point;
    Moving(const Block& of, int effects) : block(of, effects) { nll.wants_value = false; }
  };

  // Along the axis i, or along the sum of the axes i and j.
  void aim(const Point& x, int i, int j) {
    move_.assign(x.size(), B(0.0));
    move_[effects_ + i] = move_[effects_ + j] = 1.0;
    follow(joint_, effects_, move_.data());
  }

  OnLine line(const Point& x, int i, int j) {
    aim(x, i, j);
    OnLine h = moved(x, curved_);
    move_.assign(x.size(), B(0.0));
    for (int k = 0; k < effects_; ++k) move_[k] = -curved_.nll.gradient[k].hessian[0];
    solve_factorised(factor_.data(), effects_, move_.data());
    h.hessian[0] += moved(x, sloped_).gradient[0];
    return h;
  }

  template <class S>
  S moved(const Point& x, Moving<S>& on) {
    on.point.resize(x.size());
    for (std::size_t k = 0; k < x.size(); ++k) (on.point[k] = S(x[k])).gradient[0] = move_[k];
    on.block.expand(on.point, on.nll);
    factorise(on.nll.hessian.data(), effects_);
    return half_log_determinant(on.nll.hessian);
  }

  int effects_, count_;
  std::vector<Range<B>> unbounded_;
  Latents<Block, B> in_effects_, in_all_;
  Moving<OnLine> curved_;
  Moving<Slope> sloped_;
  Newton<B> newton_;
  Total<B> joint_, scratch_;
  Point factor_, move_;
};

}  // namespace annuli
