// The model of stock status for one fleet with a logistic gear, its catches and its indices.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(centres);
  DATA_SPARSE_MATRIX(loadings);
  DATA_VECTOR(durations);
  DATA_IVECTOR(first_step);
  DATA_VECTOR(edges);
  DATA_IVECTOR(bin_of_cell);
  DATA_IMATRIX(reach);  // the first and the last cell of each class
  DATA_MATRIX(weights);
  DATA_VECTOR(eggs);
  DATA_SPARSE_MATRIX(catch_weights);
  DATA_SCALAR(catch_log_sd);
  DATA_IVECTOR(has_catch);
  DATA_IVECTOR(sample_of_year);
  DATA_MATRIX(counts);
  DATA_UPDATE(counts);
  DATA_IVECTOR(index);
  DATA_IVECTOR(index_year);
  DATA_VECTOR(log_value);
  DATA_VECTOR(log_se);
  DATA_SCALAR(steepness);
  DATA_SCALAR(delta);
  DATA_SCALAR(f_step);
  PARAMETER_VECTOR(x);
  const int sexes = weights.rows(), steps = durations.size(), classes = sexes * steps;
  const int ages = first_step.size() - 1, groups = sexes * ages, years = has_catch.size();
  const int cells = bin_of_cell.size(), bins = counts.cols();
  const vector<Type> in = centres * exp(vector<Type>(loadings * x));
  const vector<Type> m = in.head(classes), mean = in.segment(classes, classes),
                     sd = in.segment(2 * classes, classes), rest = in.segment(3 * classes, 6),
                     f = in.segment(3 * classes + 6, years), luck = in.tail(ages - 1 + years);
  const Type recruits = rest(4), h = steepness;

  const vector<Type> length = (edges.head(cells) + edges.tail(cells)) / Type(2);
  const vector<Type> gear = invlogit(vector<Type>(log(19) * (length - rest(2)) / rest(3)));
  const vector<Type> spawned =
      eggs * invlogit(vector<Type>(log(19) * (length - rest(0)) / (rest(1) - rest(0))));
  matrix<Type> key(classes, bins);
  vector<Type> selected(classes), weight(classes), fecundity(classes);
  key.setZero(), selected.setZero(), weight.setZero(), fecundity.setZero();
  for (int c = 0; c < classes; ++c) {
    Type below = 0;
    for (int l = reach(c, 0); l <= reach(c, 1); ++l) {
      const Type upto = l < reach(c, 1) ? pnorm((edges(l + 1) - mean(c)) / sd(c)) : Type(1);
      const Type taken = (upto - below) * gear(l);
      key(c, bin_of_cell(l)) += taken, selected(c) += taken;
      weight(c) += taken * weights(c / steps, l);
      if (c < steps) fecundity(c) += (upto - below) * spawned(l);
      below = upto;
    }
  }
  const auto first = [&](int g) { return g / ages * steps + first_step(g % ages); };
  const auto end = [&](int g) { return g / ages * steps + first_step(g % ages + 1); };
  vector<Type> natural(groups), exposure(groups), biomass(groups), overlap(groups);
  natural.setZero(), exposure.setZero(), biomass.setZero(), overlap.setZero();
  for (int g = 0; g < groups; ++g) {
    for (int c = first(g); c < end(g); ++c) {
      const Type dt = durations(c % steps), left = (1 - exp(-m(c) * dt)) / (m(c) * dt);
      const Type part = exp(-natural(g)) * left * dt * weight(c);
      biomass(g) += part;
      overlap(g) += part * (exposure(g) + (1 - exp(-m(c) * dt) / left) / m(c) * selected(c));
      exposure(g) += selected(c) * dt, natural(g) += m(c) * dt;
    }
  }
  const auto steady = [&](Type f, int count) {
    vector<Type> n(count);
    for (int g = 0; g < count; ++g)
      n(g) = g % ages ? n(g - 1) * exp(-natural(g - 1) - f * exposure(g - 1)) : Type(1);
    for (int g = ages - 1; g < count; g += ages) n(g) /= 1 - exp(-natural(g) - f * exposure(g));
    return n;
  };
  const auto spawning = [&](const vector<Type>& n) {
    Type sum = 0;
    for (int a = 1; a < ages; ++a) sum += n(a) * fecundity(first_step(a));
    return sum;
  };
  const auto present = [&](vector<Type> n, Type f) {
    vector<Type> found(n.size() / ages * steps);
    for (int g = 0; g < n.size(); ++g) {
      for (int c = first(g); c < end(g); ++c) {
        const Type z = m(c) + f * selected(c), left = n(g) * exp(-z * durations(c % steps));
        found(c) = (n(g) - left) / z, n(g) = left;
      }
    }
    return found;
  };

  const Type unfished = spawning(steady(0, ages));
  vector<Type> n = steady(rest(5), groups), depletion(years), vulnerable(years);
  const Type level = (4 * h + (h - 1) * unfished / spawning(n)) / (5 * h - 1);
  const Type at_start = recruits * 0.02 * (0.1 + logspace_add(Type(0), level / 0.02 - 0.1));
  for (int g = 0; g < groups; ++g) n(g) *= at_start * luck(ages - 1 - g % ages);
  Type nll = (x * x).sum() / 2;
  for (int y = 0, fished = -1; y < years; ++y) {
    const Type d = depletion(y) = spawning(n) / (unfished * recruits);
    for (int g = 0; g < groups; g += ages)
      n(g) = recruits * 4 * h * d / (1 - h + (5 * h - 1) * d) * luck(ages - 1 + y);
    const Type total = (n * biomass).sum(), crowding = 2 * (n * overlap).sum() / total;
    const Type thinning = f(y) * crowding + 1e-6 * !has_catch(y);
    vulnerable(y) = total * (1 - exp(-thinning)) / thinning;
    if (has_catch(y)) {
      if (fished >= 0) nll += 2 * log(1 + pow(log(f(y) / f(fished)) / f_step, 2) / 3);
      fished = y;
    }
    if (sample_of_year(y) >= 0) {
      const vector<Type> caught = key.transpose() * present(n, f(y)).matrix();
      const vector<Type> logs = log(caught / caught.sum() + delta);
      nll -= (vector<Type>(counts.row(sample_of_year(y))) * logs).sum();
    }
    const vector<Type> left = n * exp(-natural - f(y) * exposure);
    for (int g = 0; g < groups; ++g)
      if (g % ages) n(g) = left(g - 1) + (g % ages == ages - 1 ? left(g) : Type(0));
  }
  const vector<Type> caught = catch_weights * vector<Type>(f * vulnerable);
  nll += 0.5 * (log(caught) / catch_log_sd).square().sum();
  vector<Type> log_q(index.maxCoeff() + 1), precision(log_q.size()), ratio(index.size());
  log_q.setZero(), precision.setZero();
  for (int i = 0; i < index.size(); ++i) {
    ratio(i) = log_value(i) - log(vulnerable(index_year(i)));
    log_q(index(i)) += ratio(i) / pow(log_se(i), 2), precision(index(i)) += pow(log_se(i), -2);
  }
  vector<Type> squares(log_q.size()), freedom(log_q.size());
  squares.setZero(), freedom.setConstant(-1);
  for (int i = 0; i < index.size(); ++i) {
    squares(index(i)) += pow((ratio(i) - log_q(index(i)) / precision(index(i))) / log_se(i), 2);
    freedom(index(i)) += 1;
  }
  for (int i = 0; i < squares.size(); ++i)
    if (asDouble(freedom(i)) > 0)
      nll += 0.5 * CppAD::CondExpGt(squares(i), freedom(i),
                                    freedom(i) * (1 + log(squares(i) / freedom(i))), squares(i));

  const auto lifetime = [&](Type rate) {
    return (present(steady(rate, ages), rate) * fecundity.head(steps)).sum();
  };
  const Type most = lifetime(0);
  vector<Type> spr(years);
  for (int y = 0; y < years; ++y) spr(y) = lifetime(f(y)) / most;
  ADREPORT(spr);
  ADREPORT(f);
  ADREPORT(depletion);
  return nll;
}
