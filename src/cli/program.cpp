#include "codigest/codigest.hpp"

int main(int argc, char** argv) { return codigest::main(argc, argv, codigest::builtins()); }
