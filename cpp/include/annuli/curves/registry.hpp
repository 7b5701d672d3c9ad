// Every curve by name. A curve is a class template over its number type, with `parameter_count`,
// a constructor in the order of its parameters (then `setting_count` doubles, if it has that), and
// a call operator that takes an age, or an age and a date.
#pragma once

#include <array>
#include <string_view>
#include <tuple>
#include <type_traits>

#include "annuli/curves/gompertz.hpp"
#include "annuli/curves/growth_cessation.hpp"
#include "annuli/curves/logistic.hpp"
#include "annuli/curves/richards.hpp"
#include "annuli/curves/schnute.hpp"
#include "annuli/curves/seasonal_von_bertalanffy.hpp"
#include "annuli/curves/von_bertalanffy.hpp"
#include "annuli/curves/von_bertalanffy_log_k.hpp"

namespace annuli {

inline constexpr int max_curve_parameters = 6;
using CurveSettings = std::array<double, 2>;

template <class Curve, class = void>
inline constexpr int setting_count_of = 0;
template <class Curve>
inline constexpr int setting_count_of<Curve, std::void_t<decltype(Curve::setting_count)>> =
    Curve::setting_count;

template <template <class> class Curve>
struct CurveEntry {
  static constexpr int parameter_count = Curve<double>::parameter_count;
  static_assert(parameter_count <= max_curve_parameters);
  std::string_view name;

  template <class T>
  static Curve<T> make(const std::array<T, parameter_count>& parameters,
                       const CurveSettings& settings) {
    return std::apply(
        [&](const auto&... parameter) {
          if constexpr (setting_count_of<Curve<T>> == 0) {
            return Curve<T>{parameter...};
          } else if constexpr (setting_count_of<Curve<T>> == 1) {
            return Curve<T>{parameter..., settings[0]};
          } else {
            return Curve<T>{parameter..., settings[0], settings[1]};
          }
        },
        parameters);
  }
};

template <class Visitor>
void for_each_curve(Visitor visit) {
  visit(CurveEntry<VonBertalanffy>{"vb"});
  visit(CurveEntry<GrowthCessation>{"gcm"});
  visit(CurveEntry<VonBertalanffyLogK>{"vb_logk"});
  visit(CurveEntry<Gompertz>{"gompertz"});
  visit(CurveEntry<Logistic>{"logistic"});
  visit(CurveEntry<Richards>{"richards"});
  visit(CurveEntry<Schnute>{"schnute"});
  visit(CurveEntry<SeasonalVonBertalanffy>{"seasonal_vb"});
}

}  // namespace annuli
