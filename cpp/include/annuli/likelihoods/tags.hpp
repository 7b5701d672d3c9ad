// A tagged fish is an aged fish seen twice, at a release age that nobody knows
// (Macdonald et al. 2022).
#pragma once

#include "annuli/likelihoods/ages.hpp"

namespace annuli {

template <class Data>
struct TaggedFish {
  Data release_length, recapture_length, liberty;
  Calendar<Data> calendar;  // at release
};

template <class T>
struct TagSpread {
  Spread<T> release, recapture;
};

template <class Curve, class T, class Data>
T tagged_fish_nll(const Curve& curve, const TagSpread<T>& spread, const TaggedFish<Data>& fish,
                  const T& release_age) {
  return aged_fish_nll(curve, spread.release, fish.release_length, release_age, fish.calendar) +
         aged_fish_nll(curve, spread.recapture, fish.recapture_length,
                       T(release_age + fish.liberty), fish.calendar.after(fish.liberty));
}

}  // namespace annuli
