#include "cluster/cluster.hpp"

#include <unistd.h>

#include <array>
#include <future>
#include <numeric>
#include <stdexcept>
#include <thread>

#include "archive/provenance.hpp"
#include "cluster/link.hpp"
#include "cluster/process.hpp"

namespace codigest {
namespace {

/// Without its domain.
std::string host_name() {
  std::array<char, 256> buffer{};
  gethostname(buffer.data(), buffer.size() - 1);
  const std::string name = buffer.data();
  return name.substr(0, name.find('.'));
}

/// Rank 0's side of one deal. This thread talks and collects; another computes.
class Dealer {
 public:
  Dealer(const Deal& deal, Link* link, int ranks, std::atomic<bool>& stop)
      : deal_(deal), link_(link), stop_(stop), schedule_(deal.tasks, ranks), ranks_(ranks) {
    idle_.resize(ranks_);
    std::iota(idle_.begin(), idle_.end(), 0);
  }

  bool play() {
    feed_idle_ranks();
    while (idle_.size() < ranks_) {
      if (auto arrival = next_report()) {
        auto& [rank, report] = *arrival;
        if (!report.error.empty()) fail(std::make_exception_ptr(std::runtime_error(report.error)));
        if (report.stopping) stop_ = true;
        schedule_.settle(rank, report);
        idle_.push_back(rank);
        feed_idle_ranks();  // first, so that no rank waits for the disk
        if (!report.results.empty()) call(deal_.collect, report.results);
      }
      if (deal_.tick) call(deal_.tick);
    }
    if (failure_) std::rethrow_exception(failure_);
    return schedule_.empty();
  }

 private:
  void feed_idle_ranks() {
    for (; !idle_.empty() && !schedule_.empty() && !stop_; idle_.pop_back()) {
      const int rank = idle_.back();
      const Batch& batch = schedule_.deal(rank);
      if (rank != 0) {
        link_->send(rank, {Order::Kind::work, batch});
      } else {
        own_ = std::async(std::launch::async,
                          [this, batch] { return work_through(batch, deal_.worker, 0, stop_); });
      }
    }
  }

  /// Waits a moment for one. Polling more often would take time from rank 0's own tasks.
  std::optional<std::pair<int, BatchReport>> next_report() {
    using std::chrono::milliseconds;
    if (own_.valid() && own_.wait_for(milliseconds(0)) == std::future_status::ready) {
      return std::pair{0, own_.get()};
    }
    if (auto arrival = ranks_ > 1 ? link_->poll() : std::nullopt) return arrival;
    const milliseconds moment(ranks_ > 1 ? 1 : 50);
    if (own_.valid()) {
      own_.wait_for(moment);
    } else {
      std::this_thread::sleep_for(moment);
    }
    return std::nullopt;
  }

  /// An exception must wait: the ranks that are at work would block on their reports.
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

  const Deal& deal_;
  Link* link_;
  std::atomic<bool>& stop_;
  Schedule schedule_;
  std::size_t ranks_;
  std::vector<int> idle_;
  std::exception_ptr failure_;
  std::future<BatchReport> own_;
};

}  // namespace

Cluster::Cluster(std::atomic<bool>& stop) : stop_(stop) {
  if (!launched_rank()) {
    nodes_ = {{host_name(), cpu_name()}};
    return;
  }
  launcher_watch_ = watch_launcher(stop_);
  link_ = std::make_unique<Link>();
  const std::vector<std::string> hosts = link_->gather(host_name());
  const std::vector<std::string> cpus = link_->gather(cpu_name());
  for (std::size_t i = 0; i < hosts.size(); ++i) nodes_.push_back({hosts[i], cpus[i]});
}

Cluster::~Cluster() {
  if (!link_ || rank() != 0) return;
  for (int other = 1; other < link_->size(); ++other) link_->send(other, {Order::Kind::leave});
}

int Cluster::rank() const { return link_ ? link_->rank() : 0; }

void Cluster::serve(const std::function<Worker(const std::string& briefing)>& make_worker) {
  Worker worker;
  for (Order order; (order = link_->await_order()).kind != Order::Kind::leave;) {
    if (order.kind == Order::Kind::work) {
      link_->send(work_through(order.batch, worker, rank(), stop_));
      continue;
    }
    std::string briefing;
    link_->broadcast(briefing);
    try {
      worker = make_worker(briefing);
    } catch (const std::exception&) {
      // Only rank 0 speaks: it hears of this with the first batch.
      worker = [failure = std::current_exception()](auto&&...) -> std::optional<TaskOutput> {
        std::rethrow_exception(failure);
      };
    }
  }
}

void Cluster::brief(std::string briefing) {
  if (!link_) return;
  for (int other = 1; other < link_->size(); ++other) {
    link_->send(other, {Order::Kind::take_briefing});
  }
  link_->broadcast(briefing);
}

bool Cluster::deal(const Deal& deal) {
  return Dealer(deal, link_.get(), static_cast<int>(nodes_.size()), stop_).play();
}

}  // namespace codigest
