#include "serve/session.h"

#include <unistd.h>

#include <array>

namespace bloomtool {
namespace {

// Clients choose their features by it.
constexpr std::string_view kRedisVersion = "8.0.0";
constexpr std::size_t kMaxStrangerBytes = 16 * kKiB;

// A web page can make a browser send commands to this machine, as the body of a request.
bool is_http(Request request) {
  return is_word(request[0], "post") || is_word(request[0], "host:") ||
         (request.size() == 3 && request[2].starts_with("HTTP/") && request[1].starts_with('/') &&
          request[0].find('.') == std::string::npos);
}

std::string error_reply(const Error& error, Speller spell) {
  const std::string words = error.message().spelt(spell);
  if (error.system_code() == ENOMEM) return "OOM " + words;
  return (error.system_code() == EROFS ? "READONLY " : "ERR ") + words;
}

// Its time tells nothing of how much of the password was right.
bool is_same_secret(std::string_view given, std::string_view secret) {
  std::size_t difference = given.size() ^ secret.size();
  for (std::size_t i = 0; i < given.size(); ++i)
    difference |= static_cast<std::uint8_t>(given[i] ^ secret[i % secret.size()]);
  return difference == 0;
}

}  // namespace

void Session::answering_errors(const auto& work) {
  try {
    work();
  } catch (const Refusal& refusal) {
    out.error(refusal.what());
  } catch (const Error& error) {
    out.error(error_reply(error, store_.options.spell));
  } catch (const std::bad_alloc&) {
    out.error("OOM the server is out of memory");
  } catch (const std::exception& error) {
    out.error(text("ERR {}", error.what()));
  }
}

Request Session::gather() {
  try {
    while (next == Next::read && out.bytes.size() <= kMaxUnreadBytes) {
      const Request request = in.peek(is_admitted_ ? kMaxRequestBytes : kMaxStrangerBytes);
      if (request.size() != 3 || !is_admitted_ || queued_) return request;
      if (batch_.empty() && (is_word(request[0], "bf.exists") || is_word(request[0], "bf.add")))
        batch_ = {request[0], request[1]};
      if (batch_.empty() || request[0] != batch_[0] || request[1] != batch_[1]) return request;
      batch_.push_back(request[2]);
      in.pop();
    }
  } catch (const Error& broken_protocol) {
    last_words_ = error_reply(broken_protocol, store_.options.spell);
    next = Next::close;
  }
  return {};
}

std::optional<std::string_view> Session::key_to_add_to() {
  gather();
  if (answered_ > 0) return std::nullopt;  // it is being answered one by one
  return !batch_.empty() && is_word(batch_[0], "bf.add") ? std::optional(batch_[1]) : std::nullopt;
}

void Session::run(Floor& floor) {
  for (Request request = gather(); !request.empty() || !batch_.empty(); request = gather()) {
    if (!batch_.empty()) {
      run_batch(floor);
    } else {
      answering_errors([&] { take(floor, request); });
      in.pop();
    }
  }
  if (!last_words_.empty()) out.error(last_words_);
}

void Session::add_together(Floor& floor, std::span<Session* const> sessions) try {
  std::vector<std::string_view> items;
  for (const Session* each : sessions)
    items.insert(items.end(), each->batch_.begin() + 2, each->batch_.end());
  const std::string key(sessions[0]->batch_[1]);
  const Answers answers = sessions[0]->store_.change(floor, key, Deed::add, items).value();
  auto answer = answers.begin();
  for (Session* each : sessions) {
    for (std::size_t i = 2; i < each->batch_.size(); ++i) reply_with(each->out, *answer++);
    each->batch_.clear();
  }
} catch (...) {
  return;  // each then finds out for itself what is in the way
}

void Session::run_batch(Floor& floor) {
  const ServeCommand& command = command_for(Request(batch_).first(3));
  try {
    if (answered_ == 0) command.run({batch_, out, floor, store_, *this});
  } catch (const std::exception&) {
    answered_ = 2;
  }
  // After a failure the items go one by one, so that one that is refused spoils no other.
  for (; answered_ > 0 && answered_ < batch_.size(); ++answered_)
    answering_errors([&] { take(floor, std::array{batch_[0], batch_[1], batch_[answered_]}); });
  answered_ = 0;
  batch_.clear();
}

const ServeCommand& Session::command_for(Request request) {
  for (const std::span<const ServeCommand> table : {filter_commands(), own_commands(), key_commands()}) {
    for (const ServeCommand& command : table) {
      if (!is_word(request[0], command.name)) continue;
      if (request.size() - 1 < command.least || request.size() - 1 > command.most) refuse_arity(command.name);
      return command;
    }
  }
  constexpr std::size_t kShown = 128;
  std::string words = text("ERR unknown command '{}'", printable(request[0].substr(0, kShown)));
  if (request.size() > 1) words += ", with args beginning with: ";
  for (std::size_t i = 1; i < request.size() && words.size() < 2 * kShown; ++i)
    words += text("'{}' ", printable(request[i].substr(0, kShown)));
  refuse_call(words);
}

void Session::take(Floor& floor, Request request) {
  if (is_http(request)) {
    next = Next::close;
    return;
  }
  const bool was_spoilt = std::exchange(is_spoilt_, true);
  const ServeCommand& command = command_for(request);
  const std::string_view name = command.name;
  if (!is_admitted_ && name != "auth" && name != "hello" && name != "quit")
    refuse_call("NOAUTH Authentication required.");
  if (!queued_ || name == "exec" || name == "discard" || name == "multi" || name == "quit") {
    is_spoilt_ = was_spoilt;
    return command.run({request, out, floor, store_, *this});
  }
  if (name == "save" || name == "shutdown") refuse_call("ERR Command not allowed inside a transaction");
  std::size_t bytes = queued_bytes_ + sizeof(std::vector<std::string>);
  for (const std::string_view word : request) bytes += sizeof(std::string) + word.size();
  if (bytes > kMaxRequestBytes)
    refuse_call(text("ERR the transaction is longer than the limit of {}", human_bytes(kMaxRequestBytes)));
  queued_->emplace_back(request.begin(), request.end());
  queued_bytes_ = bytes;
  is_spoilt_ = was_spoilt;
  out.status("QUEUED");
}

void Session::multi() {
  if (queued_) refuse_call("ERR MULTI calls can not be nested");
  queued_.emplace();
  is_spoilt_ = false;
  out.status("OK");
}

void Session::exec(Floor& floor) {
  if (!queued_) refuse_call("ERR EXEC without MULTI");
  // What is slow is done first, while others can still run. A failure shows again in its place.
  std::vector<std::string_view> words;
  for (const std::vector<std::string>& request : *queued_) {
    words.insert(words.end(), request.begin() + 1, request.end());
    if (request[0].find('.') != std::string::npos && !is_spoilt_) try {
        store_.find(floor, request[1]);
      } catch (const std::exception&) {
        continue;
      }
  }
  if (floor.is_any_claimed(words)) throw KeyIsClaimed();
  const std::vector<std::vector<std::string>> requests = std::move(*queued_);
  queued_.reset();
  queued_bytes_ = 0;
  if (is_spoilt_) refuse_call("EXECABORT Transaction discarded because of previous errors.");
  const Floor::Pace pace = std::exchange(floor.pace, Floor::Pace::transaction);
  out.array(requests.size());
  for (const std::vector<std::string>& request : requests) {
    words.assign(request.begin(), request.end());
    answering_errors([&] { take(floor, words); });
    // The transaction still runs to its end, though its client will be dropped.
    out.bytes.resize(std::min(out.bytes.size(), kMaxUnreadBytes + 1));
  }
  floor.pace = pace;
}

void Session::authenticate(std::string_view user, std::string_view password) {
  if (user != "default" ||
      (!store_.options.password.empty() && !is_same_secret(password, store_.options.password)))
    refuse_call("WRONGPASS invalid username-password pair or user is disabled.");
  is_admitted_ = true;
}

void Session::hello(Request request) {
  const std::string_view protocol = request.size() > 1 ? request[1] : out.is_resp3 ? "3" : "2";
  if (protocol != "2" && protocol != "3") refuse_call("NOPROTO unsupported protocol version");
  std::string_view name = name_;
  for (std::size_t i = 2; i < request.size(); i += 2) {
    if (is_word(request[i], "auth") && i + 2 < request.size()) {
      authenticate(request[i + 1], request[i + 2]);
      ++i;
    } else if (is_word(request[i], "setname") && i + 1 < request.size()) {
      name = request[i + 1];
    } else {
      refuse_call("ERR Syntax error in HELLO option " + excerpt(request[i]));
    }
  }
  if (!is_admitted_)
    refuse_call("NOAUTH HELLO must be called with the client already authenticated, or with AUTH");
  name_ = std::string(name);
  out.is_resp3 = protocol == "3";
  out.map(7);
  for (const std::string_view word : {"server", "redis", "version", kRedisVersion.data(), "proto"})
    out.bulk(word);
  out.integer(out.is_resp3 ? 3 : 2);
  out.bulk("id");
  out.integer(id_);
  for (const std::string_view word : {"mode", "standalone", "role", "master", "modules"}) out.bulk(word);
  out.array(1);
  out.map(2);
  for (const std::string_view word : {"name", "bf", "ver"}) out.bulk(word);
  out.integer(80000);
}

void Session::client(Request request) {
  const auto is_asked = [&](std::string_view name, std::size_t arguments) {
    if (!is_word(request[1], name)) return false;
    if (request.size() != 2 + arguments) refuse_arity(text("client|{}", name));
    return true;
  };
  if (is_asked("id", 0)) return out.integer(id_);
  if (is_asked("getname", 0)) return name_.empty() ? out.null() : out.bulk(name_);
  if (is_asked("setname", 1)) {
    name_ = request[2];
  } else if (!is_asked("setinfo", 2)) {
    refuse_call("ERR unknown subcommand " + excerpt(request[1]));
  }
  out.status("OK");
}

void Session::info() {
  out.bulk(text(
      "# Server\r\nredis_version:{}\r\nbloomtool_version:{}\r\nredis_mode:standalone\r\narch_bits:64\r\n"
      "process_id:{}\r\nrole:master\r\nloading:0\r\ncluster_enabled:0\r\nused_memory:{}\r\nmaxmemory:{}\r\n",
      kRedisVersion, BLOOMTOOL_VERSION, getpid(), store_.used_memory(), store_.options.max_memory));
}

std::span<const ServeCommand> Session::own_commands() {
  static constexpr auto kCommands = std::to_array<ServeCommand>({
      {"ping", 0, 1,
       [](const ServeCall& call) {
         call.request.size() > 1 ? call.out.bulk(call.request[1]) : call.out.status("PONG");
       }},
      {"echo", 1, 1, [](const ServeCall& call) { call.out.bulk(call.request[1]); }},
      {"hello", 0, kAnyNumber, [](const ServeCall& call) { call.session.hello(call.request); }},
      {"client", 1, kAnyNumber, [](const ServeCall& call) { call.session.client(call.request); }},
      {"info", 0, kAnyNumber, [](const ServeCall& call) { call.session.info(); }},
      {"multi", 0, 0, [](const ServeCall& call) { call.session.multi(); }},
      {"exec", 0, 0, [](const ServeCall& call) { call.session.exec(call.floor); }},
      {"discard", 0, 0,
       [](const ServeCall& call) {
         if (!std::exchange(call.session.queued_, {})) refuse_call("ERR DISCARD without MULTI");
         call.session.queued_bytes_ = 0;
         call.out.status("OK");
       }},
      {"auth", 1, 2,
       [](const ServeCall& call) {
         if (call.request.size() == 2 && call.store.options.password.empty())
           refuse_call("ERR AUTH <password> called without any password configured for the default user.");
         call.session.authenticate(call.request.size() > 2 ? call.request[1] : "default",
                                   call.request.back());
         call.out.status("OK");
       }},
      {"select", 1, 1,
       [](const ServeCall& call) {
         if (integer_of(call.request[1]) != 0) refuse_call("ERR DB index is out of range");
         call.out.status("OK");
       }},
      {"quit", 0, kAnyNumber,
       [](const ServeCall& call) {
         call.session.next = Next::close;
         call.out.status("OK");
       }},
      {"shutdown", 0, 3,
       [](const ServeCall& call) {
         for (const std::string_view option : call.request.subspan(1)) {
           if (!is_word(option, "save") && !is_word(option, "nosave") && !is_word(option, "now") &&
               !is_word(option, "force"))
             refuse_call("ERR syntax error");
         }
         call.session.next = Next::shut_down;
       }},
  });
  return kCommands;
}

}  // namespace bloomtool
