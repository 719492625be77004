#include "cluster/cluster.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <array>
#include <filesystem>
#include <future>
#include <numeric>
#include <stdexcept>
#include <thread>

#include "archive/provenance.hpp"
#include "cluster/mpi_channel.hpp"
#include "codigest/settings.hpp"

namespace codigest {
namespace {

/// The name of this host, without its domain.
std::string host_name() {
  std::array<char, 256> buffer{};
  gethostname(buffer.data(), buffer.size() - 1);
  const std::string name = buffer.data();
  return name.substr(0, name.find('.'));
}

/// Rank 0's side of one workload. This thread does MPI and collects results, and another computes.
class Master {
 public:
  Master(const Workload& workload, MpiChannel* channel, int ranks, std::atomic<bool>& stop)
      : workload_(workload),
        channel_(channel),
        stop_(stop),
        schedule_(workload.tasks, ranks, workload.group),
        ranks_(ranks) {
    idle_.resize(ranks_);
    std::iota(idle_.begin(), idle_.end(), 0);
  }

  bool run() {
    assign_to_idle_ranks();
    while (idle_.size() < ranks_) {
      if (auto arrival = next_report()) {
        auto& [rank, report] = *arrival;
        if (!report.error.empty()) fail(std::make_exception_ptr(std::runtime_error(report.error)));
        if (report.stopping) stop_ = true;
        schedule_.complete(rank, report);
        idle_.push_back(rank);
        assign_to_idle_ranks();  // first, so that no rank waits for the disk
        if (!report.results.empty()) call(workload_.collect, report.results);
      }
      if (workload_.tick) call(workload_.tick);
    }
    if (failure_) std::rethrow_exception(failure_);
    return schedule_.empty();
  }

 private:
  void assign_to_idle_ranks() {
    for (; !idle_.empty() && !schedule_.empty() && !stop_; idle_.pop_back()) {
      const int rank = idle_.back();
      const Batch& batch = schedule_.assign(rank);
      if (rank != 0) {
        channel_->send(rank, {Instruction::Kind::work, batch});
      } else {
        own_ = std::async(std::launch::async,
                          [this, batch] { return run_batch(batch, workload_.worker, 0, stop_); });
      }
    }
  }

  /// Waits briefly for a report. Polling more often would take time from rank 0's own tasks.
  std::optional<std::pair<int, BatchReport>> next_report() {
    using std::chrono::milliseconds;
    if (own_.valid() && own_.wait_for(milliseconds(0)) == std::future_status::ready) {
      return std::pair{0, own_.get()};
    }
    if (auto arrival = ranks_ > 1 ? channel_->poll() : std::nullopt) return arrival;
    const milliseconds moment(ranks_ > 1 ? 1 : 50);
    if (own_.valid()) {
      own_.wait_for(moment);
    } else {
      std::this_thread::sleep_for(moment);
    }
    return std::nullopt;
  }

  /// Defers an exception until all ranks are idle, or those at work would block on their reports.
  template <class Callback, class... Arguments>
  void call(const Callback& callback, Arguments&... arguments) {
    try {
      callback(arguments...);
    } catch (const std::exception&) {
      fail(std::current_exception());
    }
  }

  void fail(const std::exception_ptr& failure) {
    if (!failure_) failure_ = failure;
    stop_ = true;
  }

  const Workload& workload_;
  MpiChannel* channel_;
  std::atomic<bool>& stop_;
  Schedule schedule_;
  std::size_t ranks_;
  std::vector<int> idle_;
  std::exception_ptr failure_;
  std::future<BatchReport> own_;
};

}  // namespace

Cluster::Cluster(std::atomic<bool>& stop, const std::optional<Launch>& launch) : stop_(stop) {
  if (!launch) {
    nodes_ = {{host_name(), cpu_name()}};
    return;
  }
  if (!launch->offers_mpi) refuse_launch(*launch, mpi_name(), 1);
  launcher_watch_ = watch_launcher(stop_);
  channel_ = std::make_unique<MpiChannel>();
  if (const int connected = channel_->size(); connected < launch->size) {
    channel_.reset();  // An exception that unwinds through MPI aborts without a word.
    refuse_launch(*launch, mpi_name(), connected);
  }
  const std::vector<std::string> hosts = channel_->gather(host_name());
  const std::vector<std::string> cpus = channel_->gather(cpu_name());
  for (std::size_t i = 0; i < hosts.size(); ++i) nodes_.push_back({hosts[i], cpus[i]});
}

Cluster::~Cluster() {
  if (!channel_ || rank() != 0) return;
  for (int other = 1; other < channel_->size(); ++other)
    channel_->send(other, {Instruction::Kind::leave});
}

int Cluster::rank() const { return channel_ ? channel_->rank() : 0; }

void Cluster::require_same_work(const std::string& arguments) {
  if (!channel_) return;
  std::error_code unknown;
  const std::vector<std::string> lines = channel_->gather(arguments);
  const std::vector<std::string> folders =
      channel_->gather(std::filesystem::current_path(unknown).string());
  for (std::size_t other = 1; other < lines.size(); ++other) {
    // Another host need not have rank 0's folder.
    const bool is_elsewhere = nodes_[other].host == nodes_[0].host && folders[other] != folders[0];
    if (lines[other] == lines[0] && !is_elsewhere) continue;
    const auto work_of = [&](std::size_t each) {
      return fmt::format("rank {} has `{}`{}", each, lines[each],
                         is_elsewhere ? " in " + folders[each] : "");
    };
    throw InputError(fmt::format(
        "the ranks share one piece of work, but {} and {}. If each process has work of its own, "
        "set CODIGEST_ALONE=1",
        work_of(0), work_of(other)));
  }
}

void Cluster::serve(const std::function<Worker(const std::string& setup)>& make_worker) {
  Worker worker;
  for (Instruction instruction;
       (instruction = channel_->await_instruction()).kind != Instruction::Kind::leave;) {
    if (instruction.kind == Instruction::Kind::work) {
      channel_->send(run_batch(instruction.batch, worker, rank(), stop_));
      continue;
    }
    std::string setup;
    channel_->broadcast(setup);
    try {
      worker = make_worker(setup);
    } catch (const std::exception&) {
      // Only rank 0 prints errors, so the failure goes to it in the report of the first batch.
      worker = [failure = std::current_exception()](auto&&...) { std::rethrow_exception(failure); };
    }
  }
}

void Cluster::broadcast_setup(std::string setup) {
  if (!channel_) return;
  for (int other = 1; other < channel_->size(); ++other) {
    channel_->send(other, {Instruction::Kind::take_setup});
  }
  channel_->broadcast(setup);
}

bool Cluster::distribute(const Workload& workload) {
  return Master(workload, channel_.get(), static_cast<int>(nodes_.size()), stop_).run();
}

}  // namespace codigest
