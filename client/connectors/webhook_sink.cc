#include "client/connectors/webhook_sink.h"

#include <curl/curl.h>
#include <openssl/hmac.h>

#include <algorithm>
#include <array>
#include <ctime>
#include <fstream>
#include <optional>
#include <utility>

#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/base/backoff.h"
#include "client/cpp/data/json.h"
#include "graphsub/version.h"

namespace graphsub::client {
namespace {

using CurlNumber = long;  // NOLINT(google-runtime-int): what libcurl's variadic calls expect.

// The Standard Webhooks convention marks a key in Base64 with this prefix.
std::optional<std::string> SigningKey(const std::string& secret) {
  constexpr std::string_view kPrefix = "whsec_";
  if (!secret.starts_with(kPrefix)) return secret;
  std::string key;
  if (!absl::Base64Unescape(secret.substr(kPrefix.size()), &key) || key.empty()) {
    return std::nullopt;
  }
  return key;
}

std::string Sign(const std::string& key, const std::string& text) {
  std::array<unsigned char, EVP_MAX_MD_SIZE> digest{};
  unsigned size = 0;
  HMAC(EVP_sha256(), key.data(), static_cast<int>(key.size()),
       reinterpret_cast<const unsigned char*>(text.data()), text.size(), digest.data(), &size);
  return absl::Base64Escape({reinterpret_cast<const char*>(digest.data()), size});
}

size_t Discard(char*, size_t size, size_t count, void*) { return size * count; }

class WebhookSink final : public Sink {
 public:
  WebhookSink(WebhookOptions options, std::string store_id,
              std::function<void(const std::string&)> notice, std::stop_token stop)
      : options_(std::move(options)),
        signing_key_(SigningKey(options_.secret).value_or("")),
        keys_(std::move(store_id)),
        notice_(std::move(notice)),
        stop_(std::move(stop)) {
    CURL* curl = curl_.get();
    curl_easy_setopt(curl, CURLOPT_URL, options_.url.c_str());
    curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, "http,https");
    curl_easy_setopt(curl, CURLOPT_NOSIGNAL, CurlNumber{1});
    curl_easy_setopt(curl, CURLOPT_TIMEOUT_MS,
                     std::max<CurlNumber>(1, options_.timeout / std::chrono::milliseconds(1)));
    curl_easy_setopt(curl, CURLOPT_USERAGENT, ("graphsub/" + std::string(kVersion)).c_str());
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, Discard);
    if (!options_.ca_file.empty()) {
      curl_easy_setopt(curl, CURLOPT_CAINFO, options_.ca_file.c_str());
      curl_easy_setopt(curl, CURLOPT_CAPATH, nullptr);  // Or the system's could vouch as well.
    }
  }

  absl::Status Send(const Event& event) override {
    if (event.kind == Event::Kind::kError) {
      notice_(absl::StrCat(event.subscription, " has ended: ", event.error.message()));
    }
    const std::string body = ToJson(event);
    const std::string key = keys_.Next(event, body);
    if (key.empty()) return absl::OkStatus();

    Backoff backoff(std::chrono::milliseconds(200), std::chrono::seconds(30));
    for (uint32_t attempt = 1; !stop_.stop_requested(); ++attempt) {
      absl::Status status = Post(key, body);
      if (status.ok()) return status;
      const std::string failure = absl::StrCat("sequence ", event.sequence, " of ",
                                               event.subscription, ": ", status.message());
      if (!absl::IsUnavailable(status) || attempt == options_.attempts) {
        return {status.code(), failure + "; the event stays on the server for the next run"};
      }
      notice_(failure + "; trying again");
      Sleep(std::max(backoff.Next(), RetryAfter()), stop_);
    }
    return absl::CancelledError("cancelled");
  }

  absl::Status Flush() override { return absl::OkStatus(); }

 private:
  // Unavailable if another attempt may succeed. Messages leave out the URL, often a secret itself.
  absl::Status Post(const std::string& key, const std::string& body) {
    const std::string now = std::to_string(std::time(nullptr));
    std::vector<std::string> lines = options_.headers;
    lines.insert(lines.end(),
                 {"Content-Type: application/json", "Expect:", "Idempotency-Key: " + key,
                  "Webhook-Id: " + key, "Webhook-Timestamp: " + now});
    if (!signing_key_.empty()) {
      lines.push_back("Webhook-Signature: v1," +
                      Sign(signing_key_, absl::StrCat(key, ".", now, ".", body)));
    }
    curl_slist* headers = nullptr;
    for (const std::string& line : lines) headers = curl_slist_append(headers, line.c_str());
    curl_easy_setopt(curl_.get(), CURLOPT_HTTPHEADER, headers);
    curl_easy_setopt(curl_.get(), CURLOPT_POSTFIELDS, body.c_str());
    const CURLcode result = curl_easy_perform(curl_.get());
    curl_easy_setopt(curl_.get(), CURLOPT_HTTPHEADER, nullptr);
    curl_slist_free_all(headers);

    if (result == CURLE_PEER_FAILED_VERIFICATION) {
      return absl::UnavailableError(
          "the webhook's certificate is not trusted, has expired or is for another name; see "
          "--webhook-ca");
    }
    if (result != CURLE_OK) {
      const bool hopeless = result == CURLE_URL_MALFORMAT || result == CURLE_SSL_CACERT_BADFILE;
      return {hopeless ? absl::StatusCode::kInvalidArgument : absl::StatusCode::kUnavailable,
              absl::StrCat("the webhook failed (", curl_easy_strerror(result), ")")};
    }
    CurlNumber code = 0;
    curl_easy_getinfo(curl_.get(), CURLINFO_RESPONSE_CODE, &code);
    if (code >= 200 && code < 300) return absl::OkStatus();
    const bool passing = code >= 500 || code == 408 || code == 409 || code == 425 || code == 429;
    return {passing ? absl::StatusCode::kUnavailable : absl::StatusCode::kFailedPrecondition,
            absl::StrCat("the webhook answered ", code)};
  }

  Duration RetryAfter() const {
    curl_off_t seconds = 0;
    curl_easy_getinfo(curl_.get(), CURLINFO_RETRY_AFTER, &seconds);
    return std::chrono::seconds(std::clamp<curl_off_t>(seconds, 0, 3600));
  }

  const WebhookOptions options_;
  const std::string signing_key_;
  EventKeys keys_;
  const std::function<void(const std::string&)> notice_;
  const std::stop_token stop_;
  const std::unique_ptr<CURL, decltype(&curl_easy_cleanup)> curl_{curl_easy_init(),
                                                                  curl_easy_cleanup};
};

}  // namespace

absl::Status CheckWebhookOptions(const WebhookOptions& options) {
  if (!absl::StartsWithIgnoreCase(options.url, "http://") &&
      !absl::StartsWithIgnoreCase(options.url, "https://")) {
    return absl::InvalidArgumentError("a webhook's URL must start with http:// or https://");
  }
  if (!options.ca_file.empty() && !std::ifstream(options.ca_file)) {
    return absl::InvalidArgumentError("cannot read " + options.ca_file);
  }
  if (!SigningKey(options.secret)) {
    return absl::InvalidArgumentError("a secret that starts with whsec_ must go on in Base64");
  }
  for (const std::string& header : options.headers) {
    if (header.find(':') == std::string::npos ||
        header.find_first_of("\r\n") != std::string::npos) {
      return absl::InvalidArgumentError("a header must be one line like 'Name: value'");
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<Sink>> NewWebhookSink(WebhookOptions options, std::string store_id,
                                                     std::function<void(const std::string&)> notice,
                                                     std::stop_token stop) {
  if (absl::Status status = CheckWebhookOptions(options); !status.ok()) return status;
  if (!options.secret.empty() && !options.secret.starts_with("whsec_")) {
    notice(
        "warning: the secret does not start with whsec_, so its text is the key; the Standard "
        "Webhooks libraries decode any secret as Base64, and would refuse these signatures");
  }
  return std::make_unique<WebhookSink>(std::move(options), std::move(store_id), std::move(notice),
                                       std::move(stop));
}

}  // namespace graphsub::client
