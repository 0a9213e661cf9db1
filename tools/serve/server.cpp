#include "tools/serve/server.h"

#include <fcntl.h>
#include <netinet/tcp.h>

#include <boost/asio/basic_socket_acceptor.hpp>
#include <boost/asio/generic/stream_protocol.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>
#include <map>

#include "tools/serve/conversation.h"

namespace hwfs::serve {
namespace {

namespace asio = boost::asio;
using namespace std::chrono_literals;
using boost::system::error_code;
using Protocol = asio::generic::stream_protocol;
using Executor = asio::io_context::executor_type;
using Socket = asio::basic_stream_socket<Protocol, Executor>;
using Timer = asio::steady_timer::rebind_executor<Executor>::other;

constexpr auto kHandshakeTime = 30s;
constexpr auto kShutdownTime = 2s;
constexpr size_t kMostPieces = 64;  // Asio gathers no more in one write.
// Where a queue gains nothing, more would only push the buffers out of the processor's cache.
constexpr uint64_t kMostHeldForImageBytes = 2 * kMiB;

struct Client {
  Client(uint64_t number, Socket connected, const Export& exported, uint64_t most_held_bytes)
      : id(number),
        socket(std::move(connected)),
        handshake_timer(socket.get_executor()),
        conversation(exported, most_held_bytes) {}

  uint64_t id;
  Socket socket;
  Timer handshake_timer;
  Conversation conversation;
  bool is_reading = false;
  bool is_writing = false;
};
using ClientRef = std::shared_ptr<Client>;

// These options may fail harmlessly. Keep-alive probes find a client whose machine has gone, within two minutes.
void tune(int socket, int family) {
  const auto set = [socket](int level, int option, int value) {
    setsockopt(socket, level, option, &value, sizeof value);
  };
  if (family == AF_UNIX) return set(SOL_SOCKET, SO_SNDBUF, kMiB);
  set(IPPROTO_TCP, TCP_NODELAY, 1);
  set(SOL_SOCKET, SO_KEEPALIVE, 1);
  set(IPPROTO_TCP, TCP_KEEPIDLE, 60);
  set(IPPROTO_TCP, TCP_KEEPINTVL, 10);
  set(IPPROTO_TCP, TCP_KEEPCNT, 6);
}

class Server {
 public:
  Server(const Service& service, const Listener& listener)
      : exported_{service.device.geometry().size_bytes, service.is_read_only},
        most_held_bytes_(service.traits.is_immediate ? kMostHeldForImageBytes : Conversation::kMostHeldBytes),
        family_(listener.family()),
        acceptor_(context_.get_executor(), Protocol(family_, 0), fcntl(listener.socket().get(), F_DUPFD_CLOEXEC, 0)),
        backend_(
            service.device, service.traits, [this] { asio::post(context_, [this] { deliver(); }); },
            service.on_report) {
    // A SIGHUP that is ignored, as under nohup, stays ignored.
    if (struct sigaction action{}; sigaction(SIGHUP, nullptr, &action) == 0 && action.sa_handler != SIG_IGN)
      signals_.add(SIGHUP);
  }

  // Returns the errno value of the last flush, or 0.
  int run() {
    accept();
    wait_for_signal();
    context_.run();
    return backend_.finish();
  }

 private:
  void accept() {
    acceptor_.async_accept([this](error_code error, Socket socket) {
      if (is_stopping_) return;
      if (!error) {
        add_client(std::move(socket));
        return accept();
      }
      timer_.expires_after(100ms);  // Descriptors have run out, and a client must leave first.
      timer_.async_wait([this](error_code) {
        if (!is_stopping_) accept();
      });
    });
  }

  void add_client(Socket socket) {
    tune(socket.native_handle(), family_);
    const auto client = std::make_shared<Client>(++clients_seen_, std::move(socket), exported_, most_held_bytes_);
    clients_.emplace(client->id, client);
    client->handshake_timer.expires_after(kHandshakeTime);
    client->handshake_timer.async_wait([this, client](error_code error) {
      if (!error && client->conversation.is_negotiating()) drop(*client);
    });
    advance(client);
  }

  void advance(const ClientRef& client) {
    Conversation& conversation = client->conversation;
    if (!client->socket.is_open()) return;
    ClientRequests requests;
    conversation.parse(requests);
    for (const std::unique_ptr<ClientRequest>& request : requests) request->client = client->id;
    if (!requests.empty()) {
      for (std::unique_ptr<ClientRequest>& request : backend_.submit(std::move(requests)))
        conversation.reply(std::move(request));
    }
    if (conversation.is_over()) return drop(*client);
    if (!client->is_writing && !conversation.outbox().is_empty()) write(client);
    if (!client->is_reading && conversation.wants_input()) read(client);
  }

  void read(const ClientRef& client) {
    client->is_reading = true;
    const Bytes space = client->conversation.input_space();
    client->socket.async_read_some(asio::buffer(space.data(), space.size()),
                                   [this, client](error_code error, size_t received_bytes) {
                                     client->is_reading = false;
                                     client->conversation.note_received(received_bytes);
                                     if (error) client->conversation.end_input();
                                     advance(client);
                                   });
  }

  void write(const ClientRef& client) {
    client->is_writing = true;
    const std::vector<ConstBytes> pieces = client->conversation.outbox().front(kMostPieces);
    std::vector<asio::const_buffer> buffers;
    buffers.reserve(pieces.size());
    for (const ConstBytes piece : pieces) buffers.emplace_back(piece.data(), piece.size());
    client->socket.async_write_some(buffers, [this, client](error_code error, size_t sent_bytes) {
      if (error) return drop(*client);
      client->is_writing = false;
      client->conversation.outbox().note_sent(sent_bytes);
      advance(client);
    });
  }

  // The requests of a client that has gone end as usual, and are then forgotten.
  void deliver() {
    std::map<uint64_t, ClientRef> answered;
    for (std::unique_ptr<ClientRequest>& request : backend_.take_ended()) {
      const auto client = clients_.find(request->client);
      if (client == clients_.end()) continue;
      client->second->conversation.reply(std::move(request));
      answered.insert(*client);
    }
    for (const auto& [id, client] : answered) advance(client);
  }

  void drop(Client& client) {
    error_code ignored;
    ignored = client.socket.close(ignored);
    client.handshake_timer.cancel();
    clients_.erase(client.id);
    if (is_stopping_ && clients_.empty()) context_.stop();
  }

  void wait_for_signal() {
    signals_.async_wait([this](error_code error, int signal) {
      if (error) return;
      if (signal != SIGUSR1) return stop();
      backend_.request_report();
      wait_for_signal();
    });
  }

  void stop() {
    is_stopping_ = true;
    if (clients_.empty()) return context_.stop();
    timer_.expires_after(kShutdownTime);
    timer_.async_wait([this](error_code) { context_.stop(); });
    for (const auto& [id, client] : std::map(clients_)) {
      client->conversation.end_input();
      advance(client);
    }
  }

  Export exported_;
  uint64_t most_held_bytes_;
  int family_;
  asio::io_context context_{1};
  asio::basic_socket_acceptor<Protocol, Executor> acceptor_;
  asio::signal_set signals_{context_, SIGTERM, SIGINT, SIGUSR1};
  Timer timer_{context_};
  std::map<uint64_t, ClientRef> clients_;
  uint64_t clients_seen_ = 0;
  bool is_stopping_ = false;
  Backend backend_;
};

}  // namespace

void run_server(const Service& service, const Listener& listener) {
  Server server(service, listener);
  service.on_ready();
  if (const int error = server.run(); error != 0 && !service.is_read_only)
    fail_io(error, "flushing the device failed: {}; the latest writes may be lost", errno_text(error));
}

}  // namespace hwfs::serve
