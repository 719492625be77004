// This program crashes if it frees pagmo's matrices in the wrong way.
#include <pagmo/algorithms/cmaes.hpp>

int main() { const pagmo::cmaes strategy; }
