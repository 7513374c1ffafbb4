// Threads that live for one call. The calling thread is worker 0 and the only one that may touch R.
#ifndef MONTEKIT_THREAD_TEAM_H_
#define MONTEKIT_THREAD_TEAM_H_

#include <cstddef>
#include <functional>
#include <memory>

namespace mk {

class Team {
 public:
  using Task = std::function<void(std::size_t task, std::size_t worker)>;
  // Called on the calling thread about 50 times a second; it throws to abandon the work.
  using Poll = void (*)();

  Team(std::size_t threads, Poll poll);
  // Abandons the tasks not yet begun and joins the threads. Declare a team after the data that its
  // tasks use, so that it is destroyed first.
  ~Team();
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;

  // Workers are numbered from 0 to size() - 1.
  std::size_t size() const;

  // Runs tasks 0 to count - 1 in any order. The first exception that one throws is rethrown here.
  void run(std::size_t count, Task task);

  // The two halves of run(), between which the calling thread is free for other work.
  void start(std::size_t count, Task task);
  void finish();

  // For tasks that may take more than a few milliseconds: throws if the work has been abandoned.
  void checkpoint(std::size_t worker);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace mk

#endif  // MONTEKIT_THREAD_TEAM_H_
