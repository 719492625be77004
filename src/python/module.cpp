#include "codigest/command.hpp"
#include "python/bindings.hpp"
#include "python/kinds.hpp"

NB_MODULE(_engine, module) {
  using namespace codigest;
  using namespace codigest::python;
  // An environment in a script's globals is in a cycle with its plant's class until the end.
  nb::set_leak_warnings(false);
  const nb::exception<InputError> input_error(module, "InputError", PyExc_ValueError);
  const nb::class_<Registry> registry(module, "Registry");
  module.def("registry_with", registry_with);
  nb::class_<JobSource>(module, "JobSource")
      .def(nb::init<std::filesystem::path, std::vector<std::string>, std::vector<std::string>,
                    std::optional<std::string>>(),
           "file"_a, "sets"_a, "cases"_a, "text"_a.none());
  bind_commands(module);
  bind_episodes(module);
}
