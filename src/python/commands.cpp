/// The commands as methods of a Context, and the command line.
#include "cli/main.hpp"
#include "codigest/advise.hpp"
#include "codigest/codigest.hpp"
#include "codigest/optimize.hpp"
#include "codigest/study.hpp"
#include "core/lists.hpp"
#include "core/stopwatch.hpp"
#include "python/bindings.hpp"
#include "python/calls.hpp"

namespace codigest::python {
namespace {

/// A Channel over an object of codigest.engine.ranks.
class PythonChannel final : public Channel {
 public:
  explicit PythonChannel(const nb::object& ranks)
      : ranks_(hold(ranks)),
        rank_(nb::cast<int>(ranks.attr("rank"))),
        size_(nb::cast<int>(ranks.attr("size"))) {}

  int rank() const override { return rank_; }
  int size() const override { return size_; }

  void send(int receiver, std::string_view bytes) override {
    const nb::gil_scoped_acquire gil;
    ranks_->attr("send")(receiver, nb::bytes(bytes.data(), bytes.size()));
  }

  std::optional<Message> poll() override {
    const nb::gil_scoped_acquire gil;
    const nb::object arrived = ranks_->attr("poll")();
    if (arrived.is_none()) return std::nullopt;
    return Message{nb::cast<int>(arrived[0]), string_of(arrived[1])};
  }

  void broadcast(std::string& bytes) override {
    const nb::gil_scoped_acquire gil;
    bytes = string_of(ranks_->attr("broadcast")(nb::bytes(bytes.data(), bytes.size())));
  }

 private:
  static std::string string_of(const nb::object& object) {
    const auto bytes = nb::cast<nb::bytes>(object);
    return {bytes.c_str(), bytes.size()};
  }

  Held ranks_;
  int rank_, size_;
};

/// `connect` returns the ranks of the launcher.
Mpi mpi_of(nb::handle connect) {
  const auto channel = [connect] {
    const nb::gil_scoped_acquire gil;
    try {
      return std::make_unique<PythonChannel>(connect());
    } catch (const nb::python_error& error) {
      throw InputError(nb::str(error.value()).c_str());
    }
  };
  return {channel, [] { return "that of mpi4py"; }};
}

/// The engine calls these a thousand times a second, and each call takes the GIL from a controller.
Hooks hooks_of(nb::handle listener) {
  constexpr double pause_seconds = 0.02;
  Hooks hooks;
  hooks.progress = [listener, pause = Stopwatch()](std::string_view task, std::size_t done,
                                                   std::size_t total) mutable {
    if (pause.seconds() < pause_seconds) return;
    pause = {};
    const nb::gil_scoped_acquire gil;
    listener.attr("progress")(task, done, total);
  };
  hooks.message = [listener](Severity severity, const std::string& text) {
    const nb::gil_scoped_acquire gil;
    listener.attr("message")(severity, text);
  };
  hooks.should_stop = [listener, pause = Stopwatch(), stops = false]() mutable {
    if (stops || pause.seconds() < pause_seconds) return stops;
    pause = {};
    const nb::gil_scoped_acquire gil;
    return stops = nb::cast<bool>(listener.attr("should_stop")());
  };
  return hooks;
}

struct PythonContext {
  PythonContext(const Registry& registry, const nb::object& ranks, nb::handle listener,
                std::size_t lanes)
      : channel(ranks.is_none() ? nullptr : std::make_unique<PythonChannel>(ranks)),
        context{registry, channel.get(), hooks_of(listener), lanes} {}

  std::unique_ptr<Channel> channel;
  Context context;
};

using Path = std::filesystem::path;
using WithoutGil = nb::call_guard<nb::gil_scoped_release>;

template <Optimum (*Search)(const JobSource&, const Path&, const Context&, IfExists)>
auto optimum_of(const PythonContext& call, const JobSource& job, const Path& output,
                IfExists if_exists) {
  const Optimum optimum = Search(job, output, call.context, if_exists);
  return std::pair{optimum.json, optimum.values};
}

nb::list checked_cases(const PythonContext& call, const JobSource& job) {
  const JobCheck check = [&] {
    const nb::gil_scoped_release released;
    return check_job(job, call.context);
  }();
  nb::list rows;
  for (const JobCheck::Case& own : check.cases) {
    rows.append(nb::make_tuple(own.name, own.plant, own.controller, own.steps, own.points,
                               own.realizations));
  }
  return rows;
}

nb::dict replayed_run(const PythonContext& call, const Path& file,
                      const std::optional<std::string>& case_name, std::size_t point,
                      std::size_t realization) {
  const Replay replay = [&] {
    const nb::gil_scoped_release released;
    return replay_run(file, {case_name, point, realization}, call.context);
  }();
  nb::dict all, differences;
  for (const auto& [name, size] : replay.differences) differences[name.c_str()] = size;
  all["series"] = replay.series;
  all["matches"] = replay.matches();
  all["differences"] = differences;
  all["failure"] = replay.failure;
  return all;
}

}  // namespace

void bind_commands(nb::module_& module) {
  nb::enum_<IfExists>(module, "IfExists")
      .value("refuse", IfExists::refuse)
      .value("overwrite", IfExists::overwrite)
      .value("resume", IfExists::resume);
  nb::enum_<Severity>(module, "Severity")
      .value("status", Severity::status)
      .value("note", Severity::note)
      .value("warning", Severity::warning)
      .value("doubt", Severity::doubt);

  const auto run = [](const PythonContext& call, const JobSource& job, const Path& output,
                      IfExists if_exists, std::pair<std::size_t, std::size_t> shard) {
    return run_study(job, output, call.context, if_exists, {shard.first, shard.second})
        .counts.failed;
  };
  const auto merge = [](const PythonContext& call, const std::vector<Path>& shards,
                        const Path& output, IfExists if_exists) {
    return merge_shards(shards, output, call.context, if_exists).counts.failed;
  };
  const auto advice = [](const PythonContext& call, const JobSource& job,
                         const std::optional<std::string>& at) {
    const Advice given = advise(job, call.context, at);
    return given.stopped ? std::string() : to_json(given);
  };
  nb::class_<PythonContext>(module, "Context")
      .def(nb::init<const Registry&, const nb::object&, nb::handle, std::size_t>(), "registry"_a,
           "ranks"_a.none(), "listener"_a, "lanes"_a, nb::keep_alive<1, 2>(),
           nb::keep_alive<1, 4>())
      .def("run", run, WithoutGil())
      .def("merge", merge, WithoutGil())
      .def("check", checked_cases)
      .def("replay", replayed_run, "file"_a, "case"_a.none(), "point"_a, "realization"_a)
      .def("calibrate", optimum_of<calibrate>, WithoutGil())
      .def("tune", optimum_of<tune>, WithoutGil())
      .def("optimize_diet", optimum_of<optimize_diet>, WithoutGil())
      .def("advise", advice, "job"_a, "at"_a.none(), WithoutGil());

  module.def("announced_rank", []() -> std::optional<int> {
    const std::optional<Launch> launch = announced_launch();
    return launch ? std::optional(launch->rank) : std::nullopt;
  });
  module.def(
      "join_launch",
      [](nb::handle connect, const std::string& work) {
        require_same_work(*connect_ranks(announced_launch().value(), mpi_of(connect)), work);
      },
      WithoutGil());
  module.def("main", [](const std::vector<nb::bytes>& arguments, nb::handle connect) {
    std::vector<std::string> words;
    std::vector<char*> argv;
    words.reserve(arguments.size());
    argv.reserve(arguments.size());
    for (const nb::bytes& word : arguments) argv.push_back(words.emplace_back(word.c_str()).data());
    const nb::gil_scoped_release released;
    return run_command_line(int(argv.size()), argv.data(), builtins(), mpi_of(connect));
  });
}

}  // namespace codigest::python
