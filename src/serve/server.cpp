// Sockets. One thread runs the event loop, which alone touches them.

#include <sys/resource.h>

#include <asio/executor_work_guard.hpp>
#include <asio/generic/stream_protocol.hpp>
#include <asio/io_context.hpp>
#include <asio/ip/tcp.hpp>
#include <asio/local/stream_protocol.hpp>
#include <asio/post.hpp>
#include <asio/steady_timer.hpp>
#include <asio/write.hpp>
#include <filesystem>
#include <future>
#include <list>

#include "serve/session.h"

namespace bloomtool {
namespace {

using Protocol = asio::generic::stream_protocol;
using Socket = asio::basic_stream_socket<Protocol, asio::io_context::executor_type>;
using Acceptor = asio::basic_socket_acceptor<Protocol, asio::io_context::executor_type>;

constexpr std::uint64_t kMaxClients = 10'000;
constexpr unsigned kMaxWorkers = 64;
constexpr std::uint64_t kOwnDescriptors = 256;
constexpr std::size_t kMaxBufferedBytes = 256 * kMiB;

std::uint64_t affordable_clients() {
  rlimit files{};
  getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = std::max(files.rlim_cur, std::min<rlim_t>(files.rlim_max, kMaxClients + kOwnDescriptors));
  setrlimit(RLIMIT_NOFILE, &files);
  return std::clamp<std::uint64_t>(files.rlim_cur, kOwnDescriptors + 1, kMaxClients + kOwnDescriptors) -
         kOwnDescriptors;
}

class Connection;
using Connections = std::vector<std::shared_ptr<Connection>>;

struct Server {
  explicit Server(const ServeOptions& options) : store(options) {}
  ~Server() { stop_workers(); }

  void stop_workers() {
    slow_runs.stop();
    for (std::thread& worker : std::exchange(workers, {})) worker.join();
  }

  Store store;
  std::uint64_t clients = 0;
  std::uint64_t clients_ever = 0;
  std::size_t buffered_bytes = 0;
  asio::io_context loop{1};
  Connections adders;  // whose BF.ADD waits a moment for others to share its write
  asio::io_context slow_runs;
  asio::executor_work_guard<asio::io_context::executor_type> keeps_workers{slow_runs.get_executor()};
  std::vector<std::thread> workers;
  std::size_t unfinished_runs = 0;
  const unsigned max_workers = affordable_threads(kMaxWorkers);
};

// It reads, runs what has come, waits for the log if need be, and reads again. Replies go out meanwhile,
// since many clients send a whole pipeline before they read.
class Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(Server& server, Socket socket)
      : server_(server), socket_(std::move(socket)), session_(server.store, ++server.clients_ever) {
    ++server.clients;
  }
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection() {
    --server_.clients;
    server_.buffered_bytes -= buffered_ + unread();
  }

  void refuse(std::string_view error) {
    session_.out.error(error);
    session_.next = Session::Next::close;
    reply();
  }

  void read() {
    const std::span<char> space = session_.in.space();
    const std::size_t before = std::exchange(buffered_, session_.memory());
    server_.buffered_bytes += buffered_ - before;
    // Small requests are served whatever the others hold.
    if (server_.buffered_bytes > kMaxBufferedBytes &&
        (buffered_ > std::max(before, 64 * kKiB) || unread() > 64 * kKiB))
      return refuse(
          text("OOM the clients' buffers have reached the limit of {}", human_bytes(kMaxBufferedBytes)));
    socket_.async_read_some(asio::buffer(space.data(), space.size()),
                            [self = shared_from_this()](std::error_code failure, std::size_t bytes) {
                              self->session_.in.fill(bytes);
                              if (!failure) self->take_requests();
                            });
  }

 private:
  using Step = void (Connection::*)();

  void take_requests() {
    if (!session_.key_to_add_to()) return run_all(server_, {shared_from_this()});
    server_.adders.push_back(shared_from_this());
    if (server_.adders.size() > 1) return;
    // The second post lets the event loop first read what else has come.
    asio::post(server_.loop, [&server = server_] {
      asio::post(server.loop, [&server] { run_all(server, std::exchange(server.adders, {})); });
    });
  }

  static void run_all(Server& server, Connections ready) {
    std::map<std::string_view, std::vector<Session*>> adding;
    for (const auto& connection : ready) {
      if (const auto key = connection->session_.key_to_add_to())
        adding[*key].push_back(&connection->session_);
    }
    {
      Floor floor(server.store.floor_state, Floor::Pace::event_loop);
      for (const auto& [key, sessions] : adding) Session::add_together(floor, sessions);
      std::erase_if(ready, [&](const auto& connection) {
        const Step step = connection->run(floor);
        if (step != nullptr) asio::post(server.loop, [connection, step] { (*connection.*step)(); });
        return step != nullptr;
      });
    }
    commit(server, std::move(ready));
  }

  // Returns the next step, which is for the event loop to take; or null once all has been run.
  Step run(Floor& floor) {
    Step step = nullptr;
    try {
      session_.run(floor);
    } catch (const WouldBlock&) {
      step = &Connection::run_aside;
    } catch (const KeyIsClaimed&) {
      step = &Connection::run_later;
    } catch (const std::bad_alloc&) {
      step = &Connection::drop;
    }
    has_written_ |= floor.has_written;
    return step;
  }

  void run_later() {
    pause_.expires_after(std::chrono::milliseconds(2));
    pause_.async_wait(
        [self = shared_from_this()](std::error_code /*failure*/) { run_all(self->server_, {self}); });
  }

  void run_aside() {
    if (server_.workers.size() < std::min<std::size_t>(server_.unfinished_runs + 1, server_.max_workers))
      server_.workers.push_back(start_thread([&slow_runs = server_.slow_runs] { slow_runs.run(); }));
    ++server_.unfinished_runs;
    asio::post(server_.slow_runs, [self = shared_from_this()]() mutable {
      Server& server = self->server_;
      Floor floor(server.store.floor_state, Floor::Pace::own_thread);
      const Step step = self->run(floor);
      // The event loop gets the last reference, so that it is the one to close the socket.
      asio::post(server.loop, [self = std::move(self), step] {
        --self->server_.unfinished_runs;
        step != nullptr ? (*self.*step)() : commit(self->server_, {self});
      });
    });
  }

  // The replies are made by now, so a client whose writes cannot be made safe is told by losing its
  // connection.
  static void commit(Server& server, Connections done) {
    std::erase_if(done, [](const auto& connection) {
      if (!connection->has_written_) connection->reply();
      return !std::exchange(connection->has_written_, false);
    });
    if (done.empty()) return;
    server.store.syncer.commit(server.unfinished_runs == 0 && !server.store.is_folding,
                               [&server, done = std::move(done)](bool is_safe) mutable {
                                 asio::post(server.loop, [done = std::move(done), is_safe] {
                                   for (const auto& connection : done)
                                     is_safe ? connection->reply() : connection->drop();
                                 });
                               });
  }

  void reply() {
    std::string& fresh = session_.out.bytes;
    if (fresh.size() + unread() > kMaxUnreadBytes) return drop();
    server_.buffered_bytes += fresh.size();
    waiting_.empty() ? waiting_.swap(fresh) : void(waiting_ += fresh);
    empty(fresh);
    send();
    if (session_.next == Session::Next::read) read();
    if (session_.next == Session::Next::shut_down) {
      // Its connection ends when the server has.
      server_.loop.stop();
      asio::post(server_.loop, [self = shared_from_this()] {});
    }
  }

  void send() {
    if (!sending_.empty() || waiting_.empty()) return;
    sending_.swap(waiting_);
    asio::async_write(socket_, asio::buffer(sending_),
                      [self = shared_from_this()](std::error_code failure, std::size_t /*bytes*/) {
                        self->server_.buffered_bytes -= self->sending_.size();
                        empty(self->sending_);
                        failure ? self->drop() : self->send();
                      });
  }

  void drop() {
    std::error_code ignored;
    socket_.close(ignored);
  }

  std::size_t unread() const { return waiting_.size() + sending_.size(); }

  static void empty(std::string& buffer) {
    buffer.clear();
    if (buffer.capacity() > 16 * kKiB) buffer.shrink_to_fit();
  }

  Server& server_;
  Socket socket_;
  Session session_;
  asio::steady_timer pause_{server_.loop};
  bool has_written_ = false;
  std::string waiting_;
  std::string sending_;
  std::size_t buffered_ = 0;  // by its session, as last counted
};

class Listener {
 public:
  Listener(Server& server, const Protocol::endpoint& endpoint, const std::string& name)
      : server_(server), acceptor_(server.loop), pause_(server.loop) {
    try {
      acceptor_ = Acceptor(server.loop, endpoint);
    } catch (const std::system_error& failure) {
      fail(Fault::system, {"cannot listen on {}: {}", name, failure.code().message()});
    }
    accept();
  }

  Protocol::endpoint endpoint() const { return acceptor_.local_endpoint(); }

 private:
  void accept() {
    acceptor_.async_accept([this](std::error_code failure, Socket socket) {
      if (failure) {
        // There may be no descriptor to spare.
        pause_.expires_after(std::chrono::milliseconds(50));
        return pause_.async_wait([this](std::error_code /*failure*/) { accept(); });
      }
      accept();
      socket.set_option(asio::ip::tcp::no_delay(true), failure);
      socket.set_option(Socket::keep_alive(true), failure);
      const auto connection = std::make_shared<Connection>(server_, std::move(socket));
      server_.clients > max_clients_ ? connection->refuse("ERR max number of clients reached")
                                     : connection->read();
    });
  }

  Server& server_;
  Acceptor acceptor_;
  asio::steady_timer pause_;
  const std::uint64_t max_clients_ = affordable_clients();
};

asio::ip::address address_of(const ServeOptions& job) {
  std::error_code failure;
  asio::ip::address address =
      asio::ip::make_address(job.address == "localhost" ? "127.0.0.1" : job.address, failure);
  if (failure)
    fail(Fault::request, {"{} takes an IP address, which {} is not", setting::kBind, excerpt(job.address)});
  if (!address.is_loopback() && job.password.empty()) {
    fail(Fault::request, {"on {} other machines could read and delete the filters", job.address},
         {"give {}", setting::kPasswordFile});
  }
  return address;
}

std::string place_of(const asio::ip::address& address, std::uint16_t port) {
  return address.is_v6() ? text("[{}]:{}", address.to_string(), port)
                         : text("{}:{}", address.to_string(), port);
}

// A server that was killed leaves its socket, on which no one listens.
void remove_dead_socket(asio::io_context& loop, const std::string& path) {
  std::error_code failure;
  Socket(loop).connect(asio::local::stream_protocol::endpoint(path), failure);
  if (failure == asio::error::connection_refused && std::filesystem::is_socket(path))
    std::filesystem::remove(path);
}

}  // namespace

void serve(const ServeOptions& job, const std::function<void(const std::string& places)>& on_ready) {
  const asio::ip::address address = address_of(job);
  Server server(job);
  std::list<Listener> listeners;
  std::vector<std::string> places;
  if (job.port) {
    asio::ip::tcp::endpoint wanted(address, *job.port);
    const Protocol::endpoint bound =
        listeners.emplace_back(server, wanted, place_of(address, *job.port)).endpoint();
    std::memcpy(wanted.data(), bound.data(), bound.size());
    places.push_back(place_of(address, wanted.port()));
  }
  if (!job.socket.empty()) {
    remove_dead_socket(server.loop, job.socket);
    places.push_back(printable(job.socket));
    listeners.emplace_back(server, asio::local::stream_protocol::endpoint(job.socket), places.back());
  }
  // The promise goes first, however this ends, and so lets the act return.
  std::optional<LastAct> on_signal;
  std::promise<void> end;
  on_signal.emplace([&server, has_ended = end.get_future().share()] {
    server.loop.stop();
    has_ended.wait();
    return LastAct::Then::finish;
  });
  on_ready(joined(places, " and "));
  while (!server.loop.stopped()) try {
      server.loop.run();
    } catch (const std::exception& failure) {
      // Memory or a thread was refused, and the connection that wanted it has ended.
      job.complain({"a client was dropped: {}", failure.what()});
    }
  listeners.clear();
  if (!job.socket.empty()) std::filesystem::remove(job.socket);
  server.stop_workers();
  server.store.close();
}

}  // namespace bloomtool
