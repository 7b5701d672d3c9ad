// A curve at given parameters, evaluated on lanes behind a virtual call.
#pragma once

#include <memory>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>

#include "annuli/curves/mean_length.hpp"
#include "annuli/curves/registry.hpp"
#include "annuli/simd/derived_curves.hpp"

namespace annuli {

// A function of age alone, with its slope and curvature.
using InAge = Dual<Lanes, 1>;

// In every jet of a growth model, variable 0 is the fish's age and the curve's parameters follow.
inline constexpr int age_slot = 0;

class LaneCurve {
 public:
  virtual ~LaneCurve() = default;
  virtual int parameter_count() const = 0;
  virtual bool seasonal() const = 0;
  virtual const Lanes& parameter(int index) const = 0;
  virtual void set(std::span<const Lanes> parameters) = 0;  // a curve of its own for each lane
  virtual Lanes operator()(const Lanes& age, const Calendar<Lanes>& calendar) const = 0;
  virtual InAge operator()(const InAge& age, const Calendar<Lanes>& calendar) const = 0;
  virtual void expand(const Lanes& age, const Calendar<Lanes>& calendar, Jet& mean) const = 0;
};

template <class Entry>
class LaneCurveOf final : public LaneCurve {
  static constexpr int count = Entry::parameter_count;
  using Full = Dual<Lanes, 1 + count>;

  using Values = std::array<Lanes, count>;

  template <class Number>
  static Values leading(std::span<const Number> values) {
    Values first;
    std::copy_n(values.begin(), count, first.begin());
    return first;
  }

  template <class T>
  static auto make(const Values& values, const CurveSettings& settings) {
    std::array<T, count> parameters;
    for (int i = 0; i < count; ++i) {
      parameters[i] = T(values[i]);
      if constexpr (std::is_same_v<T, Full>) parameters[i].gradient[1 + i] = 1.0;
    }
    return Entry::make(parameters, settings);
  }

  Values values_;
  CurveSettings settings_;
  decltype(make<Lanes>({}, {})) plain_;
  decltype(make<InAge>({}, {})) in_age_;
  using Derived = DerivedCurve<decltype(plain_)>;
  std::conditional_t<Derived::exists, Derived, decltype(make<Full>({}, {}))> full_;

  static decltype(full_) make_full(const Values& values, const CurveSettings& settings) {
    if constexpr (Derived::exists) {
      return Derived(values);
    } else {
      return make<Full>(values, settings);
    }
  }

 public:
  LaneCurveOf(std::span<const double> values, const CurveSettings& settings)
      : values_(leading(values)),
        settings_(settings),
        plain_(make<Lanes>(values_, settings)),
        in_age_(make<InAge>(values_, settings)),
        full_(make_full(values_, settings)) {}

  void set(std::span<const Lanes> parameters) override {
    values_ = leading(parameters);
    plain_ = make<Lanes>(values_, settings_);
    in_age_ = make<InAge>(values_, settings_);
    full_ = make_full(values_, settings_);
  }
  const Lanes& parameter(int index) const override { return values_[index]; }
  int parameter_count() const override { return count; }
  bool seasonal() const override { return std::is_invocable_v<decltype(plain_), Lanes, Lanes>; }
  [[gnu::flatten]] Lanes operator()(const Lanes& age,
                                    const Calendar<Lanes>& calendar) const override {
    return mean_length(plain_, age, calendar);
  }
  [[gnu::flatten]] InAge operator()(const InAge& age,
                                    const Calendar<Lanes>& calendar) const override {
    return mean_length(in_age_, age, calendar);
  }
  void expand(const Lanes& age, const Calendar<Lanes>& calendar, Jet& mean) const override {
    if constexpr (Derived::exists || count <= 3) {
      expand_inline(age, calendar, mean);
    } else {
      mean.assign(mean_length(full_, Full::variable(age, age_slot), calendar));
    }
  }

 private:
  // Quicker, but longer curves would take too long to compile so.
  [[gnu::flatten]] void expand_inline(const Lanes& age, const Calendar<Lanes>& calendar,
                                      Jet& mean) const {
    if constexpr (Derived::exists) {
      full_.expand(age, mean);
    } else {
      mean.assign(mean_length(full_, Full::variable(age, age_slot), calendar));
    }
  }
};

// The curve called `name`, at the leading entries of `values`. A template, so that only the files
// that call it pay for compiling every curve.
template <class Curve = LaneCurve>
std::unique_ptr<Curve> make_lane_curve(std::string_view name, std::span<const double> values,
                                       const CurveSettings& settings) {
  std::unique_ptr<Curve> curve;
  for_each_curve([&](auto entry) {
    if (entry.name == name && values.size() >= std::size_t(entry.parameter_count)) {
      curve = std::make_unique<LaneCurveOf<decltype(entry)>>(values, settings);
    }
  });
  if (!curve) throw std::invalid_argument("unknown curve or too few values: " + std::string(name));
  return curve;
}

}  // namespace annuli
