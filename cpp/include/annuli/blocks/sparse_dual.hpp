// A second-order forward-mode number that knows which variables it depends on.
//
// A block may have hundreds of variables, yet each intermediate result depends on a few: an age's
// catch on f, the selectivity and its own deviation. So a number lists those, in rising order, and
// keeps derivatives in them alone. Only the sum of the terms is dense (total.hpp). A variable that
// is held constant costs nothing, so one template serves every stage of a fit.
//
// The scalar S is a double, SIMD lanes, or a Dual of either, which carries further derivatives
// through the Hessian itself (laplace.hpp).
#pragma once

#include <array>
#include <stdexcept>
#include <type_traits>

#include "annuli/dual.hpp"

namespace annuli {

template <class S, int Capacity>
struct Sparse {
  S value;
  int size = 0;
  std::array<int, Capacity> index{};
  std::array<S, Capacity> gradient;
  std::array<S, triangle_size(Capacity)> hessian;

  template <class C>
  using IfConstant = std::enable_if_t<!std::is_same_v<C, Sparse>, int>;

  Sparse() {}  // leaves the unused capacity untouched
  template <class C, IfConstant<C> = 0>
  explicit Sparse(const C& constant) : value(constant) {}
  Sparse(const Sparse& other) { *this = other; }
  Sparse& operator=(const Sparse& other) {
    take(other, other.value, [](const S& a) { return a; });
    return *this;
  }

  static Sparse variable(const S& value, int which) {
    Sparse x(value);
    x.size = 1, x.index[0] = which, x.gradient[0] = S(1.0), x.hessian[0] = S(0.0);
    return x;
  }

  // The same, with derivatives in its logarithm.
  static Sparse logged_variable(const S& value, int which) {
    Sparse x(value);
    x.size = 1, x.index[0] = which, x.gradient[0] = x.hessian[0] = value;
    return x;
  }

  // From a dense number in the variables from `first` on.
  template <int N>
  static Sparse of(const Dual<S, N>& dense, int first) {
    static_assert(N <= Capacity);
    Sparse x(dense.value);
    x.size = N;
    for (int i = 0; i < N; ++i) x.index[i] = first + i, x.gradient[i] = dense.gradient[i];
    for (int i = 0; i < triangle_size(N); ++i) x.hessian[i] = dense.hessian[i];
    return x;
  }

  // f(*this), given f and its first two derivatives at `value`.
  Sparse chain(const S& f, const S& slope, const S& curvature) const {
    Sparse h(f);
    h.size = size, h.index = index;
    for (int i = 0, ij = 0; i < size; ++i) {
      h.gradient[i] = slope * gradient[i];
      const S bent = curvature * gradient[i];
      for (int j = 0; j <= i; ++j, ++ij) h.hessian[ij] = slope * hessian[ij] + bent * gradient[j];
    }
    return h;
  }

  friend Sparse operator*(const Sparse& u, const Sparse& v) {
    if (!v.size) return u * v.value;
    if (!u.size) return v * u.value;
    return aligned(u, v, [](const Sparse& a, const Sparse& b) {
      Sparse h(S(a.value * b.value));
      h.size = a.size, h.index = a.index;
      for (int i = 0, ij = 0; i < a.size; ++i) {
        h.gradient[i] = a.gradient[i] * b.value + a.value * b.gradient[i];
        for (int j = 0; j <= i; ++j, ++ij) {
          h.hessian[ij] = a.hessian[ij] * b.value + a.value * b.hessian[ij] +
                          a.gradient[i] * b.gradient[j] + a.gradient[j] * b.gradient[i];
        }
      }
      return h;
    });
  }
  friend Sparse operator+(const Sparse& u, const Sparse& v) {
    Sparse h = u.size < v.size ? v : u;
    h += u.size < v.size ? u : v;
    return h;
  }
  friend Sparse operator-(const Sparse& u, const Sparse& v) {
    Sparse h = u;
    h -= v;
    return h;
  }
  friend Sparse operator/(const Sparse& u, const Sparse& v) { return u * v.reciprocal(); }
  friend Sparse operator-(const Sparse& u) {
    Sparse h;
    h.take(u, -u.value, [](const S& a) { return -a; });
    return h;
  }

  template <class C, IfConstant<C> = 0>
  friend Sparse operator*(const Sparse& u, const C& c) {
    Sparse h;
    h.take(u, u.value * c, [&c](const S& a) { return a * c; });
    return h;
  }
  template <class C, IfConstant<C> = 0>
  friend Sparse operator+(const Sparse& u, const C& c) {
    Sparse h;
    h.take(u, u.value + c, [](const S& a) { return a; });
    return h;
  }
  // clang-format off
  template <class C, IfConstant<C> = 0> friend Sparse operator-(const Sparse& u, const C& c) { return u + (-c); }
  template <class C, IfConstant<C> = 0> friend Sparse operator/(const Sparse& u, const C& c) { return u * (1.0 / c); }
  template <class C, IfConstant<C> = 0> friend Sparse operator*(const C& c, const Sparse& u) { return u * c; }
  template <class C, IfConstant<C> = 0> friend Sparse operator+(const C& c, const Sparse& u) { return u + c; }
  template <class C, IfConstant<C> = 0> friend Sparse operator-(const C& c, const Sparse& u) { return -u + c; }
  template <class C, IfConstant<C> = 0> friend Sparse operator/(const C& c, const Sparse& u) { return u.reciprocal() * c; }
  // clang-format on

  Sparse& operator+=(const Sparse& v) {
    return add(v, [](S& a, const S& b) { a += b; });
  }
  Sparse& operator-=(const Sparse& v) {
    return add(v, [](S& a, const S& b) { a -= b; });
  }

  Sparse reciprocal() const {
    const S r = 1.0 / value;
    return size ? chain(r, -r * r, 2.0 * r * r * r) : Sparse(r);
  }
  friend Sparse exp(const Sparse& u) {
    using std::exp;
    const S e = exp(u.value);
    return u.chain(e, e, e);
  }
  friend Sparse log(const Sparse& u) {
    using std::log;
    if (!u.size) return Sparse(S(log(u.value)));
    const S r = 1.0 / u.value;
    return u.chain(log(u.value), r, -r * r);
  }
  friend Sparse sqrt(const Sparse& u) {
    using std::sqrt;
    const S root = sqrt(u.value), slope = 0.5 / root;
    return u.chain(root, slope, -0.5 * slope / u.value);
  }
  friend Sparse sin(const Sparse& u) {
    using std::sin;
    const S sine = sin(u.value);
    return u.chain(sine, sin(u.value + 0.5 * pi), -sine);
  }
  friend Sparse if_below(const Sparse& x, double threshold, const Sparse& below,
                         const Sparse& otherwise) {
    return entrywise(below, otherwise,
                     [&](const S& a, const S& b) { return if_below(x.value, threshold, a, b); });
  }

 private:
  // In place, so that only the entries of v are touched.
  template <class Operation>
  Sparse& add(const Sparse& v, Operation operation) {
    std::array<int, Capacity> both{}, place{};
    if (const int count = joined(*this, v, both); count > size) widen(both, count);
    operation(value, v.value);
    for (int i = 0, at = 0, ij = 0; i < v.size; ++i) {
      while (index[at] != v.index[i]) ++at;
      operation(gradient[place[i] = at], v.gradient[i]);
      for (int j = 0; j <= i; ++j, ++ij)
        operation(hessian[triangle_size(at) + place[j]], v.hessian[ij]);
    }
    return *this;
  }

  // Lists the variables of either number, and returns how many there are.
  static int joined(const Sparse& u, const Sparse& v, std::array<int, Capacity>& both) {
    int count = 0;
    for (int i = 0, j = 0; i < u.size || j < v.size; ++count) {
      if (count == Capacity)
        throw std::length_error("a term depends on more than `widest` variables");
      const bool from_u = j == v.size || (i < u.size && u.index[i] <= v.index[j]);
      both[count] = from_u ? u.index[i++] : v.index[j];
      j += j < v.size && v.index[j] == both[count];
    }
    return count;
  }

  template <class Operation>
  void take(const Sparse& u, const S& own_value, Operation operation) {
    value = own_value, size = u.size, index = u.index;
    for (int i = 0; i < size; ++i) gradient[i] = operation(u.gradient[i]);
    for (int i = 0; i < triangle_size(size); ++i) hessian[i] = operation(u.hessian[i]);
  }

  template <class Operation>
  static Sparse entrywise(const Sparse& u, const Sparse& v, Operation operation) {
    return aligned(u, v, [&](const Sparse& a, const Sparse& b) {
      Sparse h(S(operation(a.value, b.value)));
      h.size = a.size, h.index = a.index;
      for (int i = 0; i < a.size; ++i) h.gradient[i] = operation(a.gradient[i], b.gradient[i]);
      for (int i = 0; i < triangle_size(a.size); ++i)
        h.hessian[i] = operation(a.hessian[i], b.hessian[i]);
      return h;
    });
  }

  // Calls `operation` on the two numbers once both list the same variables.
  template <class Operation>
  static Sparse aligned(const Sparse& u, const Sparse& v, const Operation& operation) {
    std::array<int, Capacity> both{};
    const int count = joined(u, v, both);
    Sparse wide_u, wide_v;
    return operation(u.widened(both, count, wide_u), v.widened(both, count, wide_v));
  }

  const Sparse& widened(const std::array<int, Capacity>& variables, int count, Sparse& wide) const {
    if (size == count) return *this;
    (wide = *this).widen(variables, count);
    return wide;
  }

  // From the end backward, since every entry moves towards the end.
  void widen(const std::array<int, Capacity>& variables, int count) {
    std::array<int, Capacity> own{};  // each variable's place until now, or -1
    for (int i = 0, next = 0; i < count; ++i)
      own[i] = next < size && index[next] == variables[i] ? next++ : -1;
    for (int i = count - 1, ij = triangle_size(count) - 1; i >= 0; --i) {
      gradient[i] = own[i] < 0 ? S(0.0) : gradient[own[i]];
      for (int j = i; j >= 0; --j, --ij)
        hessian[ij] = own[i] < 0 || own[j] < 0 ? S(0.0) : hessian[triangle_size(own[i]) + own[j]];
    }
    size = count, index = variables;
  }
};

}  // namespace annuli
