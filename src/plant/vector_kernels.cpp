#include "plant/vector_kernels.hpp"

#include <cmath>

namespace codigest {
namespace {

/// z[i] = element(i), which may read z[i]. In pairs, which the compiler puts in vector registers.
template <class Element>
void assign(N_Vector z, Element element) {
  const std::span<double> out = elements(z);
  std::size_t i = 0;
  for (; i + 1 < out.size(); i += 2) {
    const double first = element(i);
    const double second = element(i + 1);
    out[i] = first;
    out[i + 1] = second;
  }
  if (i < out.size()) out[i] = element(i);
}

void linear_sum(double a, N_Vector x, double b, N_Vector y, N_Vector z) {
  assign(z, [a, b, u = NV_DATA_S(x), v = NV_DATA_S(y)](auto i) { return a * u[i] + b * v[i]; });
}

void constant(double c, N_Vector z) {
  assign(z, [c](auto /*i*/) { return c; });
}

void scale(double c, N_Vector x, N_Vector z) {
  assign(z, [c, u = NV_DATA_S(x)](auto i) { return c * u[i]; });
}

double weighted_rms(N_Vector x, N_Vector weights) {
  const std::span<const double> u = elements(x);
  const std::span<const double> w = elements(weights);
  const auto square = [&](std::size_t i) { return (u[i] * w[i]) * (u[i] * w[i]); };
  double even = 0;
  double odd = 0;
  for (std::size_t i = 0; i + 1 < u.size(); i += 2) {
    even += square(i);
    odd += square(i + 1);
  }
  if (u.size() % 2 != 0) even += square(u.size() - 1);
  return std::sqrt((even + odd) / static_cast<double>(u.size()));
}

int linear_combination(int count, double* c, N_Vector* x, N_Vector z) {
  scale(c[0], x[0], z);
  for (int k = 1; k < count; ++k) linear_sum(c[k], x[k], 1, z, z);
  return 0;
}

int scale_add_multi(int count, double* a, N_Vector x, N_Vector* y, N_Vector* z) {
  for (int k = 0; k < count; ++k) linear_sum(a[k], x, 1, y[k], z[k]);
  return 0;
}

int scale_array(int count, double* c, N_Vector* x, N_Vector* z) {
  for (int k = 0; k < count; ++k) scale(c[k], x[k], z[k]);
  return 0;
}

}  // namespace

void use_own_kernels(N_Vector vector) {
  N_Vector_Ops ops = vector->ops;
  ops->nvlinearsum = linear_sum;
  ops->nvconst = constant;
  ops->nvscale = scale;
  ops->nvwrmsnorm = weighted_rms;
  ops->nvlinearcombination = linear_combination;
  ops->nvscaleaddmulti = scale_add_multi;
  ops->nvscalevectorarray = scale_array;
}

}  // namespace codigest
