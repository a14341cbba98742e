#include "server/http/certificate.h"

#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include <memory>

namespace graphsub::server {
namespace {

std::string TextOf(const ASN1_STRING* encoded) {
  unsigned char* bytes = nullptr;
  const int size = ASN1_STRING_to_UTF8(&bytes, encoded);
  std::string text = size > 0 ? std::string(bytes, bytes + size) : "";
  OPENSSL_free(bytes);
  return text;
}

}  // namespace

std::optional<std::string> ClientCertificateName(const SSL* connection) {
  const X509* certificate = connection == nullptr ? nullptr : SSL_get0_peer_certificate(connection);
  if (certificate == nullptr) return std::nullopt;
  const X509_NAME* subject = X509_get_subject_name(certificate);
  if (const int index = X509_NAME_get_index_by_NID(subject, NID_commonName, -1); index >= 0) {
    return TextOf(X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, index)));
  }
  const std::unique_ptr<GENERAL_NAMES, decltype(&GENERAL_NAMES_free)> names(
      static_cast<GENERAL_NAMES*>(
          X509_get_ext_d2i(certificate, NID_subject_alt_name, nullptr, nullptr)),
      GENERAL_NAMES_free);
  for (int i = 0; i < sk_GENERAL_NAME_num(names.get()); ++i) {
    const GENERAL_NAME* name = sk_GENERAL_NAME_value(names.get(), i);
    if (name->type == GEN_DNS || name->type == GEN_URI || name->type == GEN_EMAIL) {
      return TextOf(name->d.ia5);
    }
  }
  return "";
}

}  // namespace graphsub::server
