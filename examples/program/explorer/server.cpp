#include "explorer/server.hpp"

#include <httplib.h>

#include <iostream>
#include <mutex>
#include <random>

namespace explorer {
namespace {

constexpr std::size_t most_request_bytes = 32U << 20U;

void send(const Reply& reply, httplib::Response& response) {
  response.status = reply.status;
  // An answer has a type that the server does not compress: on loopback that only costs time.
  response.set_content(reply.json,
                       reply.status == 200 ? "application/octet-stream" : "application/json");
}

/// Why a request is turned away before its body is read; empty if it is not. The Host check stops
/// DNS rebinding, and the Origin check other sites' scripts.
std::string objection(const httplib::Request& request, int port) {
  const std::string host = request.get_header_value("Host");
  const std::string suffix = port == 80 ? "" : ":" + std::to_string(port);
  if (request.get_header_value_count("Host") != 1 ||
      (host != "127.0.0.1" + suffix && host != "localhost" + suffix)) {
    return "this server answers only to its loopback address";
  }
  if (request.has_header("Origin") && request.get_header_value("Origin") != "http://" + host)
    return "requests from other sites are refused";
  if (request.has_header("Transfer-Encoding") || request.has_header("Content-Encoding") ||
      (request.method != "GET" && !request.has_header("Content-Length"))) {
    return "a request must state its plain length";
  }
  return "";
}

/// 128 random bits, in hexadecimal.
std::string new_secret() {
  std::random_device device;
  std::string secret;
  while (secret.size() < 32) secret += std::string_view("0123456789abcdef")[device() % 16];
  return secret;
}

/// In a time that does not show how much of a guess was right.
bool is_secret(const std::string& guess, const std::string& secret) {
  std::size_t differences = guess.size() ^ secret.size();
  for (std::size_t k = 0; k < std::min(guess.size(), secret.size()); ++k)
    differences |= std::size_t(guess[k] != secret[k]);
  return differences == 0;
}

void send_asset(const Site& site, const httplib::Request& request, httplib::Response& response) {
  const std::string name =
      request.matches[2].length() == 0 ? "index.html" : request.matches[2].str();
  const std::string_view content = site.asset(name);
  if (content.empty()) {
    send(site.error(404, "there is no such page"), response);
    return;
  }
  const std::string type = name.ends_with(".js") ? "javascript" : name.substr(name.rfind('.') + 1);
  response.set_content(content.data(), content.size(), "text/" + type + "; charset=utf-8");
}

}  // namespace

bool saltus_serve(int port, const Site& site) {
  httplib::Server server;
  // The default would let a second server share the port without a word.
  server.set_socket_options([](socket_t socket) {
    const int yes = 1;
    setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
  });
  server.set_tcp_nodelay(true);
  server.set_payload_max_length(most_request_bytes);
  server.set_default_headers({{"Content-Security-Policy",
                               "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src "
                               "'self' data:; frame-ancestors 'none'"},
                              {"X-Content-Type-Options", "nosniff"},
                              {"Referrer-Policy", "same-origin"},
                              {"Cache-Control", "no-store"}});
  server.set_keep_alive_max_count(
      1);  // the unread body of a refused request must not pass for the next
  server.set_pre_routing_handler([&](const httplib::Request& request, httplib::Response& response) {
    const std::string reason = objection(request, port);
    if (reason.empty()) return httplib::Server::HandlerResponse::Unhandled;
    send(site.error(403, reason), response);
    return httplib::Server::HandlerResponse::Handled;
  });
  server.set_error_handler([&](const httplib::Request&, httplib::Response& response) {
    if (response.status == 413)
      send(site.error(413, "that is larger than the limit of 32 MiB; use the command line"),
           response);
  });

  std::mutex one_at_a_time;
  // The page's addresses are relative, so under the secret's folder all its requests carry that.
  const std::string secret = new_secret();
  const std::string folder = "/(?:([0-9a-f]{32})/)?";
  server.Get(folder + "([a-z.]*)",
             [&](const httplib::Request& request, httplib::Response& response) {
               send_asset(site, request, response);
             });
  server.Post(folder + "api/([a-z]+)",
              [&](const httplib::Request& request, httplib::Response& response) {
                const std::scoped_lock lock(one_at_a_time);
                send(site.answer(request.matches[2], request.body, request.params,
                                 is_secret(request.matches[1], secret)),
                     response);
              });

  const int asked = port;
  if (asked == 0) port = server.bind_to_any_port("127.0.0.1");
  if (port < 0 || (asked != 0 && !server.bind_to_port("127.0.0.1", port))) return false;
  std::cout << "http://127.0.0.1:" << port << "/" << (site.has_file ? secret + "/" : "") << '\n'
            << std::flush;
  server.listen_after_bind();
  return true;
}

}  // namespace explorer
