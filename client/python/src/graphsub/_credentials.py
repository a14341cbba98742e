"""Reads and checks the TLS files, since gRPC would only fail to connect, without a cause."""

import os
import pathlib
import ssl

import grpc

from graphsub._errors import InvalidInputError
from graphsub._options import TlsOptions


def _read(path: str | os.PathLike[str] | None) -> bytes | None:
    try:
        return None if path is None else pathlib.Path(path).read_bytes()
    except OSError as error:
        raise InvalidInputError(f"cannot read {path}: {error.strerror}") from error


def load_credentials(tls: TlsOptions) -> grpc.ChannelCredentials:
    if (tls.cert_file is None) != (tls.key_file is None):
        raise InvalidInputError("a client certificate and its key must be given together")
    pem = [_read(path) for path in (tls.ca_file, tls.key_file, tls.cert_file)]
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    for path in (tls.ca_file, tls.cert_file):
        try:
            if path is not None:
                context.load_verify_locations(path)
        except ssl.SSLError as error:
            raise InvalidInputError(f"{path} holds no PEM certificate") from error
    if tls.cert_file is not None:
        try:
            context.load_cert_chain(tls.cert_file, tls.key_file, password="")
        except ssl.SSLError as error:
            message = f"{tls.key_file} holds no PEM private key, or one that needs a password"
            if error.reason in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
                message = (
                    f"the key in {tls.key_file} does not match the certificate in {tls.cert_file}"
                )
            raise InvalidInputError(message) from error
    return grpc.ssl_channel_credentials(*pem)
