// Laplace's approximation (laplace.hpp) for a block of a few random effects whose terms hold
// searches and integrals of their own, and so give two exact derivatives but no more.
//
// With f the joint nll, M the inverse of f_uu and h = log det(f_uu) / 2, in any variables x and y
//
//   h_x = tr(M f_uux) / 2,        h_xy = tr(M f_uuxy) / 2 - tr(M f_uux M f_uuy) / 2.
//
// Write M = sum_k d_k d_k'. Each trace then needs only the first and second derivative of f's exact
// Hessian along each d_k, which central differences give. A d_k is one posterior sd long, so one
// step suits every block, and 2 n + 1 expansions do for any number of shared parameters.
// The mode's own bending adds -(M h_u)' f_uxy to the Hessian, as a Lagrange multiplier would.
#pragma once

#include "annuli/blocks/eliminate.hpp"
#include "annuli/blocks/newton.hpp"

namespace annuli {

// A Joint has expand(u, nll), in the effects and then the shared parameters, and
// expand_in_effects(u, nll).
template <class Joint, class B>
class DifferencedLaplace {
  using Point = std::vector<B>;

 public:
  explicit DifferencedLaplace(int effects)
      : n_(effects), unbounded_(effects), axes_(effects), bends_(effects) {}

  // Moves u to its mode, and returns whether it settled. The nll is in the shared parameters.
  Condition<B> expand(Joint& joint, Point& u, Total<B>& nll) {
    InEffects in_effects{joint};
    // The last step is still taken, and what remains after it is corrected for below.
    const Condition<B> settled = newton_.minimise(in_effects, u, 0, unbounded_, Effort{1e-3});
    joint.expand(u, here_);
    const B half_log_determinant = find_axes();
    differentiate(joint, u);

    // What h would gain from the Newton step that remains.
    B value = here_.value + half_log_determinant - n_ * log_sqrt_two_pi;
    for (const Point& axis : axes_) {
      const B slope = along(axis, here_.gradient);
      value -= slope * (0.5 * slope + along(axis, h_.gradient));
    }
    for (int k = 0; k < n_; ++k) eliminate(here_, k, settled || !settled);
    const int count = here_.size - n_;
    nll.clear(count);
    nll.value = value;
    moves_.resize(count);
    Point& bent = scratch_;
    for (int i = 0; i < count; ++i) {
      Point& move = moves_[i];
      move.assign(here_.size, B(0.0));
      move[n_ + i] = 1.0;
      follow(here_, n_, move.data());
      nll.gradient[i] = here_.gradient[n_ + i] + h_.gradient[n_ + i] + along(move, h_.gradient);
      for (int a = 0; a <= n_ + i; ++a) {
        bent[a] = h_.at(a, n_ + i);
        for (int k = 0; k < n_; ++k) bent[a] += h_.at(a, k) * move[k];
      }
      for (int j = 0; j <= i; ++j)
        nll.at(i, j) = here_.at(n_ + i, n_ + j) + bent[n_ + j] + along(moves_[j], bent);
    }
    return settled;
  }

  // After `expand`: how an effect's mode moves with a shared parameter, and the effects' covariance
  // given those.
  const B& drift(int effect, int parameter) const { return moves_[parameter][effect]; }
  B covariance(int i, int j) const {
    B sum = 0.0;
    for (const Point& axis : axes_) sum += axis[i] * axis[j];
    return sum;
  }

 private:
  struct InEffects {
    Joint& joint;
    void expand(const Point& u, Total<B>& nll) { joint.expand_in_effects(u, nll); }
    B value(const Point& u) {
      Total<B> nll;
      return expand(u, nll), nll.value;
    }
    B metric(const Point&, int) const { return 1.0; }
    void project(Point&) const {}
  };

  // The product of the two, over the effects alone.
  B along(const Point& a, const Point& b) const {
    B sum = 0.0;
    for (int k = 0; k < n_; ++k) sum += a[k] * b[k];
    return sum;
  }

  // Returns h.
  B find_axes() {
    Point& factor = scratch_;
    factor.assign(here_.hessian.begin(), here_.hessian.begin() + triangle_size(n_));
    factorise(factor.data(), n_);
    B h = 0.0;
    for (int k = 0; k < n_; ++k) {
      const B sd = sqrt(factor[triangle_index(k, k)]);
      axes_[k].assign(n_, B(0.0));
      axes_[k][k] = sd;
      solve_upper(factor.data(), n_, axes_[k].data());
      h -= log(sd);
    }
    return h;
  }

  // Fills h_ with the gradient of h, and its Hessian with the mode's bending.
  void differentiate(Joint& joint, const Point& u) {
    constexpr double step = 0.002;
    const int size = here_.size, entries = triangle_size(size);
    h_.clear(size);
    Point &moved = moved_, &third = scratch_;
    moved.resize(n_), third.resize(size);
    for (int k = 0; k < n_; ++k) {
      for (const double side : {1.0, -1.0}) {
        for (int i = 0; i < n_; ++i) moved[i] = u[i] + (side * step) * axes_[k][i];
        joint.expand(moved, side > 0.0 ? bends_[k] : behind_);
      }
      Point& bend = bends_[k].hessian;
      for (int e = 0; e < entries; ++e) {
        h_.hessian[e] +=
            (0.5 / (step * step)) * (bend[e] - 2.0 * here_.hessian[e] + behind_.hessian[e]);
        bend[e] = (0.5 / step) * (bend[e] - behind_.hessian[e]);
      }
      for (int l = 0; l <= k; ++l) {
        for (int a = 0, ab = 0; a < size; ++a) {
          third[a] = 0.0;
          for (int i = 0; i < n_; ++i) third[a] += axes_[l][i] * bends_[k].at(i, a);
          if (l == k) h_.gradient[a] += 0.5 * third[a];
          const B weighted = (l == k ? 0.5 : 1.0) * third[a];
          for (int b = 0; b <= a; ++b, ++ab) h_.hessian[ab] -= weighted * third[b];
        }
      }
    }
    for (int k = 0; k < n_; ++k) {
      const B multiplier = along(axes_[k], h_.gradient);
      for (int e = 0; e < entries; ++e) h_.hessian[e] -= multiplier * bends_[k].hessian[e];
    }
  }

  int n_;
  std::vector<Range<B>> unbounded_;
  std::vector<Point> axes_, moves_;
  std::vector<Total<B>> bends_;
  Point moved_, scratch_;
  Total<B> here_, behind_, h_;
  Newton<B> newton_;
};

}  // namespace annuli
