// Growth whose curve varies among groups of fish: a group is a block, and has a lane.
//
// A varying parameter, or its logarithm, is eta + L z (correlated_effects.hpp). The fish see z and
// L only through that sum. So with E their nll's derivatives in the group's own parameters,
//
//   f_z = L' E + z,   f_L(ab) = E_a z_b,   f_zz = L' E L + I,   f_L(ab) z(c) = (E L)_ac z_b + [b =
//   c] E_a
//
// and so on. The sum over groups is then carried from eta and L to the model's own parameters.
#include "annuli/blocks/differenced_laplace.hpp"
#include "annuli/blocks/nested_quadrature.hpp"
#include "annuli/curves/registry.hpp"
#include "annuli/likelihoods/correlated_effects.hpp"
#include "annuli/simd/normal.hpp"
#include "measurements.hpp"

namespace annuli {
namespace {

using LanePoint = std::vector<Lanes>;

// One source's rows for a batch of groups: each group's first row, then each one's second, and so
// on. A group that has run out repeats a row with no weight.
class Interleaved {
 public:
  Interleaved(Column starts, std::size_t first_group) {
    if (starts.empty()) return;
    const std::size_t groups = std::min<std::size_t>(Lanes::width, starts.size() - 1 - first_group);
    const auto start = [&](std::size_t lane) { return std::size_t(starts[first_group + lane]); };
    std::size_t longest = 0;
    for (std::size_t g = 0; g < groups; ++g) longest = std::max(longest, start(g + 1) - start(g));
    own_.reserve(longest * Lanes::width), rows_.reserve(longest * Lanes::width);
    for (std::size_t i = 0; i < longest; ++i) {
      for (std::size_t lane = 0; lane < Lanes::width; ++lane) {
        const std::size_t g = std::min(lane, groups - 1);
        own_.push_back(lane < groups && start(g) + i < start(g + 1));
        rows_.push_back(start(g) < start(g + 1) ? std::min(start(g) + i, start(g + 1) - 1)
                                                : start(0));
      }
    }
  }

  std::size_t size() const { return rows_.size(); }

  // A column may hold several, one after another, each `stride` long.
  Column gather(Column column, std::size_t stride) {
    std::vector<double>& made = held_.emplace_back();
    made.resize(column.size() / stride * size());
    for (std::size_t offset = 0, i = 0; offset < column.size(); offset += stride) {
      for (const std::size_t row : rows_) made[i++] = column[offset + row];
    }
    return made;
  }
  Column weights(Column column) {
    gather(column, column.size());
    for (std::size_t i = 0; i < size(); ++i) held_.back()[i] *= own_[i];
    return held_.back();
  }

  void scatter(const Lanes& values, std::size_t first, Output column) const {
    for (int lane = 0; lane < Lanes::width && !column.empty(); ++lane) {
      if (own_[first + lane]) column[rows_[first + lane]] = values[lane];
    }
  }

 private:
  std::vector<std::size_t> rows_;
  std::vector<char> own_;
  std::vector<std::vector<double>> held_;
};

// The parameters as each source's likelihood takes them.
struct Arguments {
  int curve_count, tags_first, count;  // of those that the fish see
  std::vector<double> of_ages, of_tags, loadings;
};

// The joint nll of a batch of groups, in z, eta and the other parameters that fish see, and L.
class Groups {
 public:
  Groups(const GrowthModel& model, const GroupedFish& fish, const Arguments& arguments,
         std::size_t first_group)
      : effects_(fish.effects),
        arguments_(arguments),
        curve_(lane_curve(model.curve, arguments.of_ages)),
        sources_{{{fish.age_starts, first_group}, {}, {}, arguments.curve_count},
                 {{fish.tag_starts, first_group}, {}, {}, arguments.tags_first}} {
    if (Interleaved& rows = sources_[0].rows; rows.size()) {
      const auto own = [&](Column column) { return rows.gather(column, fish.ages.weight.size()); };
      const AgeColumns& all = fish.ages;
      sources_[0].weight = rows.weights(all.weight);
      sources_[0].fish =
          aged_rows(model, *curve_, arguments.of_ages,
                    {own(all.age), own(all.length), own(all.date), sources_[0].weight});
    }
    if (Interleaved& rows = sources_[1].rows; rows.size()) {
      const auto own = [&](Column column) { return rows.gather(column, fish.tags.weight.size()); };
      const TagColumns& all = fish.tags;
      sources_[1].weight = rows.weights(all.weight);
      sources_[1].fish = tagged_rows(model, *curve_, arguments.of_tags,
                                     {own(all.release_length), own(all.recapture_length),
                                      own(all.liberty), own(all.release_date), sources_[1].weight,
                                      own(all.later_length), own(all.later_liberty)});
    }
  }

  double loading(int a, int b) const { return arguments_.loadings[triangle_index(a, b)]; }

  Lanes effect(const LanePoint& z, int a) const {
    Lanes sum = 0.0;
    for (int b = 0; b <= a; ++b) sum += loading(a, b) * z[b];
    return sum;
  }

  void expand_in_effects(const LanePoint& z, Total<Lanes>& nll) {
    expand_fish(z);
    start(z, int(z.size()), nll);
  }

  void expand(const LanePoint& z, Total<Lanes>& nll) {
    const int n = int(z.size()), seen = arguments_.count, first_loading = n + seen;
    expand_fish(z);
    start(z, first_loading + triangle_size(n), nll);
    for (int i = 0; i < seen; ++i) {
      nll.gradient[n + i] = fish_.gradient[i];
      for (int c = 0; c < n; ++c) nll.at(n + i, c) = through_loadings(i, c);
      for (int j = 0; j <= i; ++j) nll.at(n + i, n + j) = fish_.at(i, j);
    }
    for (int a = 0, ab = first_loading; a < n; ++a) {
      const int own = effects_[a].parameter;
      for (int b = 0; b <= a; ++b, ++ab) {
        nll.gradient[ab] = fish_.gradient[own] * z[b];
        for (int i = 0; i < first_loading; ++i) nll.at(ab, i) = nll.at(n + own, i) * z[b];
        nll.at(ab, b) += fish_.gradient[own];
        for (int c = 0, cd = first_loading; c <= a; ++c) {
          for (int d = 0; d <= c && cd <= ab; ++d, ++cd)
            nll.at(ab, cd) = fish_.at(own, effects_[c].parameter) * z[b] * z[d];
        }
      }
    }
  }

  void store_fish(const LanePoint& z, const GroupOutputs& each) {
    const FishOutputs* outputs[] = {&each.aged, &each.tagged};
    move_curve(z);
    Jet jet;
    for (int s = 0; s < 2; ++s) {
      const Source& source = sources_[s];
      for (std::size_t first = 0; first < source.rows.size(); first += Lanes::width) {
        jet.clear(jet_size(s));
        const FishState state = source.fish->add(first, jet);
        source.rows.scatter(state.age, first, outputs[s]->age);
        source.rows.scatter(jet.at(age_slot, age_slot), first, outputs[s]->variance);
        source.rows.scatter(state.outlier, first, outputs[s]->outlier);
      }
    }
  }

 private:
  struct Source {
    Interleaved rows;
    std::unique_ptr<FishRows> fish;
    Column weight;
    int first_own;  // where its parameters after the curve's lie
  };

  int jet_size(int source) const {
    return 1 + int((source ? arguments_.of_tags : arguments_.of_ages).size());
  }

  void move_curve(const LanePoint& z) {
    own_.assign(arguments_.of_ages.begin(), arguments_.of_ages.begin() + arguments_.curve_count);
    for (int a = 0; a < int(z.size()); ++a) {
      Lanes& value = own_[effects_[a].parameter];
      value = effects_[a].logged ? value * exp(effect(z, a)) : value + effect(z, a);
    }
    curve_->set(own_);
  }

  void expand_fish(const LanePoint& z) {
    move_curve(z);
    fish_.clear(arguments_.count);
    Jet sum;
    for (int s = 0; s < 2; ++s) {
      const Source& source = sources_[s];
      if (!source.fish) continue;
      sum.clear(jet_size(s));
      source.fish->add_all(source.weight, sum);
      const auto place = [&](int i) {
        return i < arguments_.curve_count ? i : i - arguments_.curve_count + source.first_own;
      };
      fish_.value += sum.value;
      for (int i = 0; i + 1 < sum.size; ++i) {
        fish_.gradient[place(i)] += sum.gradient[1 + i];
        for (int j = 0; j <= i; ++j) fish_.at(place(i), place(j)) += sum.at(1 + i, 1 + j);
      }
    }
    for (const auto& [i, logged] : effects_) {
      if (!logged) continue;
      for (int j = 0; j < fish_.size; ++j) fish_.at(i, j) *= own_[i];
      fish_.gradient[i] *= own_[i];
      fish_.at(i, i) = fish_.at(i, i) * own_[i] + fish_.gradient[i];
    }
  }

  Lanes through_loadings(int parameter, int c) const {
    Lanes sum = 0.0;
    for (int a = c; a < int(effects_.size()); ++a)
      sum += loading(a, c) * fish_.at(parameter, effects_[a].parameter);
    return sum;
  }

  // The value, and the derivatives in z alone.
  void start(const LanePoint& z, int size, Total<Lanes>& nll) const {
    const int n = int(z.size());
    nll.clear(size);
    // At absurd effects an integral over age can overflow, which a search must not take for a gain.
    nll.value = select(fish_.value > -infinity, fish_.value, infinity) + n * log_sqrt_two_pi;
    for (int b = 0; b < n; ++b) {
      nll.value += 0.5 * square(z[b]);
      nll.gradient[b] = z[b], nll.at(b, b) = 1.0;
      for (int a = b; a < n; ++a) {
        nll.gradient[b] += loading(a, b) * fish_.gradient[effects_[a].parameter];
        for (int c = 0; c <= b; ++c)
          nll.at(b, c) += loading(a, b) * through_loadings(effects_[a].parameter, c);
      }
    }
  }

  std::span<const Effect> effects_;
  const Arguments& arguments_;
  std::unique_ptr<LaneCurve> curve_;
  Source sources_[2];
  LanePoint own_;
  Total<Lanes> fish_;
};

using Inner = Sparse<double, max_curve_parameters>;

// eta, the other parameters and L, as functions of the model's parameters.
std::vector<Inner> inner_parameters(std::span<const Effect> effects, Column parameters, int seen) {
  std::vector<Inner> all;
  for (const double value : parameters) all.push_back(Inner::variable(value, int(all.size())));
  const int n = int(effects.size());
  std::ranges::copy(effect_loadings(&all[seen], all.data() + seen + n, n), all.begin() + seen);
  for (const auto& [i, logged] : effects) all[i] = logged ? log(all[i]) : all[i];
  return all;
}

template <class Integral>
void store_groups(const Groups& groups, const Integral& integral, const LanePoint& z,
                  const std::vector<Inner>& inner, std::size_t first, const GroupOutputs& each) {
  const int n = int(z.size()), count = int(inner.size()), first_loading = count - triangle_size(n);
  const std::size_t size = each.effect.size() / n;
  const auto row = [&](Output array, int i) { return array.subspan(i * size, size); };
  for (int a = 0; a < n; ++a) {
    groups.effect(z, a).store(row(each.effect, a), first);
    for (int c = 0; c < n; ++c) {
      Lanes sum = 0.0;
      for (int b = 0; b <= a; ++b) {
        for (int d = 0; d <= c; ++d)
          sum += groups.loading(a, b) * groups.loading(c, d) * integral.covariance(b, d);
      }
      sum.store(row(each.covariance, a * n + c), first);
    }
    LanePoint drift(count, Lanes(0.0));
    for (int i = 0; i < count; ++i) {
      Lanes slope = 0.0;
      for (int b = 0; b <= a; ++b) {
        slope += groups.loading(a, b) * integral.drift(b, i);
        if (i == first_loading + triangle_index(a, b)) slope += z[b];
      }
      for (int k = 0; k < inner[i].size; ++k)
        drift[inner[i].index[k]] += inner[i].gradient[k] * slope;
    }
    for (int i = 0; i < count; ++i) drift[i].store(row(each.drift, a * count + i), first);
  }
}

}  // namespace

void varying_growth_nll(const GrowthModel& model, const GroupedFish& fish, Column parameters,
                        int threads, const Derivatives& out, const GroupOutputs& each) {
  const int n = int(fish.effects.size()), count = int(parameters.size());
  Arguments arguments{};
  arguments.curve_count = lane_curve(model.curve, parameters)->parameter_count();
  arguments.count = count - triangle_size(n);
  arguments.tags_first = fish.age_starts.empty() ? arguments.curve_count
                                                 : Slots(model, arguments.curve_count, false).count;
  arguments.of_ages.assign(parameters.begin(), parameters.begin() + arguments.tags_first);
  arguments.of_tags.assign(parameters.begin(), parameters.begin() + arguments.count);
  arguments.of_tags.erase(arguments.of_tags.begin() + arguments.curve_count,
                          arguments.of_tags.begin() + arguments.tags_first);
  const std::vector<Inner> inner = inner_parameters(fish.effects, parameters, arguments.count);
  for (int i = arguments.count; i < count; ++i) arguments.loadings.push_back(inner[i].value);

  const std::size_t groups = each.mode.size() / n,
                    batches = (groups + Lanes::width - 1) / Lanes::width;
  const std::size_t stride = 1 + count + triangle_size(count);
  std::vector<double> sums(batches * stride);
  constexpr std::size_t rows_worth_a_thread = 500;
  const std::size_t rows = fish.ages.weight.size() + fish.tags.weight.size();
  threads =
      int(std::min<std::size_t>(threads, fish.step > 0.0 ? batches : rows / rows_worth_a_thread));
  const auto add_batch = [&](std::size_t batch, auto& integral, Total<Lanes>& nll) {
    out.poll();
    const std::size_t first = batch * Lanes::width;
    Groups joint(model, fish, arguments, first);
    LanePoint z;
    for (int a = 0; a < n; ++a)
      z.push_back(Lanes::load(each.mode.subspan(a * groups, groups), first));
    const Mask settled = integral.expand(joint, z, nll);
    nll.value = select(settled, nll.value, infinity);
    for (int a = 0; a < n; ++a) z[a].store(each.mode.subspan(a * groups, groups), first);
    if (!each.effect.empty())
      store_groups(joint, integral, z, inner, first, each), joint.store_fish(z, each);

    std::array<double, Lanes::width> ones;
    ones.fill(1.0);
    const Mask real =
        Lanes::load_weights({ones.data(), std::min(ones.size(), groups - first)}, 0) > 0.0;
    double* sum = &sums[batch * stride];
    *sum++ = select(real, nll.value, 0.0).sum();
    for (const LanePoint* part : {&nll.gradient, &nll.hessian}) {
      for (const Lanes& entry : *part) *sum++ = select(real, entry, 0.0).sum();
    }
  };
  const std::vector<double> axes = nested_axes(arguments.loadings, n);
  // A task takes batches of every size, and reuses its memory for them.
  const std::size_t tasks = std::min<std::size_t>(batches, threads > 1 ? 4 * threads : 1);
  parallel_for(tasks, threads, [&](std::size_t task) {
    [[maybe_unused]] const FlushToZero flush;
    DifferencedLaplace<Groups, Lanes> laplace(n);
    NestedQuadrature<Groups, Lanes> quadrature(n, axes, fish.step, [&] { out.poll(); });
    Total<Lanes> nll;
    for (std::size_t batch = task; batch < batches; batch += tasks) {
      if (fish.step > 0.0) {
        add_batch(batch, quadrature, nll);
      } else {
        add_batch(batch, laplace, nll);
      }
    }
  });

  std::vector<double> sum(stride);
  for (std::size_t i = 0; i < sums.size(); ++i) sum[i % stride] += sums[i];
  Total<double> total;
  total.clear(count);
  total.value = sum[0];
  for (int i = 0; i < count; ++i) {
    total.add_derivatives(inner[i], sum[1 + i]);
    for (int j = 0; j < count; ++j) {
      const double second = sum[1 + count + triangle_index(i, j)];
      for (int a = 0; a < inner[i].size; ++a) {
        for (int b = 0; b < inner[j].size && inner[j].index[b] <= inner[i].index[a]; ++b) {
          total.at(inner[i].index[a], inner[j].index[b]) +=
              second * inner[i].gradient[a] * inner[j].gradient[b];
        }
      }
    }
  }
  out.fill(total, 0);
}

}  // namespace annuli
