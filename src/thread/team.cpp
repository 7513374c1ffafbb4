#include "thread/team.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

namespace mk {
namespace {

using Clock = std::chrono::steady_clock;
constexpr auto kPollInterval = std::chrono::milliseconds(20);
// Waking a sleeping thread costs as much as a block of work, so a short wait is spent awake.
constexpr auto kSpinTime = std::chrono::microseconds(200);

struct Abandoned : std::exception {};

template <class Ready>
void spin_until(const Ready& ready) {
  const auto deadline = Clock::now() + kSpinTime;
  while (!ready() && Clock::now() < deadline) std::this_thread::yield();
}

}  // namespace

struct Team::State {
  std::size_t size = 1;
  Poll poll = nullptr;
  Clock::time_point last_poll = Clock::now();
  std::vector<std::thread> threads;

  std::mutex mutex;
  std::condition_variable work_ready;
  std::condition_variable work_done;
  Task task;
  std::size_t count = 0;
  std::exception_ptr error;
  // Written under the mutex; atomic so that a spinning thread may read them without it.
  std::atomic<std::size_t> waiting{0};
  std::atomic<std::size_t> running{0};
  std::atomic<bool> abandoned{false};
  std::atomic<bool> closing{false};

  void fail(std::exception_ptr cause) {
    const std::lock_guard<std::mutex> lock(mutex);
    if (!error) error = std::move(cause);
    abandoned = true;
    waiting = 0;
  }

  bool run_one(std::size_t worker) {
    std::unique_lock<std::mutex> lock(mutex);
    if (waiting == 0) return false;
    const std::size_t index = count - waiting--;
    ++running;
    lock.unlock();
    try {
      task(index, worker);
    } catch (...) {
      fail(std::current_exception());
    }
    lock.lock();
    if (--running == 0) work_done.notify_one();
    return true;
  }

  void serve(std::size_t worker) {
    const auto wanted = [this] { return waiting > 0 || closing; };
    while (!closing) {
      if (run_one(worker)) continue;
      spin_until(wanted);
      std::unique_lock<std::mutex> lock(mutex);
      work_ready.wait(lock, wanted);
    }
  }

  void poll_if_due() {
    if (poll == nullptr || abandoned || Clock::now() - last_poll < kPollInterval) return;
    last_poll = Clock::now();
    try {
      poll();
    } catch (...) {
      fail(std::current_exception());
    }
  }

  void hire(std::size_t wanted) {
    try {
      while (threads.size() + 1 < wanted) {
        threads.emplace_back([this, worker = threads.size() + 1] { serve(worker); });
      }
    } catch (const std::system_error&) {
      // The system has no more threads to give; those we have do the work, with the same result.
    }
  }
};

Team::Team(std::size_t threads, Poll poll) : state_(std::make_unique<State>()) {
  state_->size = std::max<std::size_t>(threads, 1);
  state_->poll = poll;
}

Team::~Team() {
  {
    const std::lock_guard<std::mutex> lock(state_->mutex);
    state_->waiting = 0;
    state_->abandoned = true;
    state_->closing = true;
  }
  state_->work_ready.notify_all();
  for (std::thread& thread : state_->threads) thread.join();
}

std::size_t Team::size() const { return state_->size; }

void Team::run(std::size_t count, Task task) {
  start(count, std::move(task));
  finish();
}

void Team::start(std::size_t count, Task task) {
  {
    const std::lock_guard<std::mutex> lock(state_->mutex);
    state_->task = std::move(task);
    state_->count = count;
    state_->waiting = count;
    state_->abandoned = false;
  }
  state_->work_ready.notify_all();
  state_->hire(std::min(state_->size, count));
}

void Team::finish() {
  State& state = *state_;
  while (state.run_one(0)) state.poll_if_due();
  const auto done = [&state] { return state.running == 0; };
  spin_until(done);
  std::unique_lock<std::mutex> lock(state.mutex);
  while (
      !state.work_done.wait_until(lock, std::chrono::system_clock::now() + kPollInterval, done)) {
    lock.unlock();
    state.poll_if_due();
    lock.lock();
  }
  if (state.error) std::rethrow_exception(std::exchange(state.error, nullptr));
}

void Team::checkpoint(std::size_t worker) {
  if (worker == 0) state_->poll_if_due();
  if (state_->abandoned) throw Abandoned();
}

}  // namespace mk
