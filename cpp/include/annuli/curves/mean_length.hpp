// One way to call any curve, whether or not it depends on the date.
#pragma once

#include <type_traits>

namespace annuli {

// The date, in years, at which a fish has a given age. Where a sampling date is known it is
// `origin` whatever the age; otherwise `origin` is the birth date and the date follows the age.
template <class Data>
struct Calendar {
  Data origin;
  bool follows_age;

  template <class T>
  T date(const T& age) const {
    return follows_age ? T(age + origin) : T(origin);
  }
  Calendar after(const Data& years) const {
    return {follows_age ? origin : origin + years, follows_age};
  }
};

template <class Curve, class T, class Data>
T mean_length(const Curve& curve, const T& age, const Calendar<Data>& calendar) {
  if constexpr (std::is_invocable_v<const Curve&, T, Calendar<Data>>) {
    return curve(age, calendar);
  } else if constexpr (std::is_invocable_v<const Curve&, T, T>) {
    return curve(age, calendar.date(age));
  } else {
    return curve(age);
  }
}

}  // namespace annuli
