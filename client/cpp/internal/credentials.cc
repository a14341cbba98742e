#include "client/cpp/internal/credentials.h"

#include <grpcpp/security/credentials.h>
#include <openssl/err.h>
#include <openssl/pem.h>

#include <algorithm>
#include <cerrno>
#include <fstream>
#include <sstream>
#include <string>
#include <system_error>

namespace graphsub::client::internal {
namespace {

absl::Status ReadFile(const std::string& path, std::string& text) {
  if (path.empty()) return absl::OkStatus();
  const std::ifstream file(path);
  if (!file) {
    return absl::InvalidArgumentError("cannot read " + path + ": " +
                                      std::generic_category().message(errno));
  }
  text = (std::ostringstream() << file.rdbuf()).str();
  return absl::OkStatus();
}

// The first object in `pem` that `read` knows, or null. It never asks for a password.
template <typename Object>
std::shared_ptr<Object> ParsePem(const std::string& pem,
                                 Object* (*read)(BIO*, Object**, pem_password_cb*, void*),
                                 void (*release)(Object*)) {
  const std::shared_ptr<BIO> input(BIO_new_mem_buf(pem.data(), static_cast<int>(pem.size())),
                                   BIO_free);
  const auto no_password = [](char*, int, int, void*) { return -1; };
  return {read(input.get(), nullptr, no_password, nullptr), release};
}

absl::Status CheckPem(const TlsOptions& files, const grpc::SslCredentialsOptions& pem) {
  if (!files.ca_file.empty() && !ParsePem(pem.pem_root_certs, PEM_read_bio_X509_AUX, X509_free)) {
    return absl::InvalidArgumentError(files.ca_file + " holds no PEM certificate");
  }
  if (files.cert_file.empty()) return absl::OkStatus();
  const auto certificate = ParsePem(pem.pem_cert_chain, PEM_read_bio_X509_AUX, X509_free);
  if (!certificate)
    return absl::InvalidArgumentError(files.cert_file + " holds no PEM certificate");
  const auto key = ParsePem(pem.pem_private_key, PEM_read_bio_PrivateKey, EVP_PKEY_free);
  if (!key) {
    return absl::InvalidArgumentError(files.key_file +
                                      " holds no PEM private key, or one that needs a password");
  }
  if (X509_check_private_key(certificate.get(), key.get()) == 1) return absl::OkStatus();
  return absl::InvalidArgumentError("the key in " + files.key_file +
                                    " does not match the certificate in " + files.cert_file);
}

}  // namespace

absl::StatusOr<Credentials> LoadCredentials(const ClientOptions& options) {
  if (!std::ranges::all_of(*options.token, [](char c) { return c > ' ' && c <= '~'; })) {
    return absl::InvalidArgumentError("a token must be printable ASCII without spaces");
  }
  if (!options.tls) return grpc::InsecureChannelCredentials();
  if (options.tls->cert_file.empty() != options.tls->key_file.empty()) {
    return absl::InvalidArgumentError("a client certificate and its key must be given together");
  }
  grpc::SslCredentialsOptions pem;
  absl::Status status = ReadFile(options.tls->ca_file, pem.pem_root_certs);
  status.Update(ReadFile(options.tls->cert_file, pem.pem_cert_chain));
  status.Update(ReadFile(options.tls->key_file, pem.pem_private_key));
  status.Update(CheckPem(*options.tls, pem));
  ERR_clear_error();  // Or the thread's next use of OpenSSL would find these errors.
  if (!status.ok()) return status;
  return grpc::SslCredentials(pem);
}

}  // namespace graphsub::client::internal
