/// Distributes numbered tasks to all ranks on demand, and gathers their results on rank 0.
///
///     Cluster cluster(catch_stop_signals());
///     if (cluster.rank() != 0) return cluster.serve(make_worker);
///     cluster.broadcast_setup(text);
///     cluster.distribute({.tasks = {{0, count}}, .worker = make_worker(text), .collect = keep});
///
/// The other ranks only follow rank 0's instructions. The destructor of its Cluster tells them to
/// leave, so none can hang.
#pragma once

#include <memory>
#include <thread>

#include "cluster/launcher.hpp"
#include "cluster/task.hpp"

namespace codigest {

class MpiChannel;

struct Workload {
  std::vector<TaskRange> tasks;  ///< assigned in this order
  Worker worker;                 ///< rank 0's own, which gets a thread to itself
  /// Takes each batch of results on the calling thread, in the order in which they arrive.
  std::function<void(std::vector<TaskResult>& results)> collect;
  /// If set, is called on that thread many times a second.
  std::function<void()> tick;
  std::size_t group = 1;  ///< how many tasks a worker does best together
};

/// Where a rank runs.
struct Node {
  std::string host;
  std::string cpu;
};

class Cluster {
 public:
  /// Starts MPI if there is a launch; otherwise this process is the one rank. Setting `stop` on any
  /// rank stops a workload on all. Throws InputError if MPI does not connect all the processes of
  /// the launch.
  explicit Cluster(std::atomic<bool>& stop,
                   const std::optional<Launch>& launch = announced_launch());
  ~Cluster();

  int rank() const;
  const std::atomic<bool>& stop() const { return stop_; }

  /// All ranks call this. Rank 0 throws InputError if one was given other arguments, or another
  /// working directory on the same host.
  void require_same_work(const std::string& arguments);

  /// The main loop of every rank but 0. Each setup text gives it a new worker.
  void serve(const std::function<Worker(const std::string& setup)>& make_worker);

  // The rest is for rank 0.

  /// By rank.
  const std::vector<Node>& nodes() const { return nodes_; }

  /// Sends the text that the other ranks make their workers from. They do so while rank 0 goes on.
  void broadcast_setup(std::string setup);

  /// True if all tasks were done, false after a stop. Either way every finished task has been
  /// collected. Throws what a worker or a callback threw, once all ranks are idle.
  bool distribute(const Workload& workload);

 private:
  std::atomic<bool>& stop_;
  std::jthread launcher_watch_;  ///< outlives the channel, since MPI can hang at start and end
  std::unique_ptr<MpiChannel> channel_;
  std::vector<Node> nodes_;
};

}  // namespace codigest
