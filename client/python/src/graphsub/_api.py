"""The API's messages and enum values, from the descriptor that the build puts beside this file."""

from importlib import resources

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory


def _load() -> None:
    encoded = resources.files(__package__).joinpath("_api.binpb").read_bytes()
    pool = descriptor_pool.DescriptorPool()
    proto = descriptor_pb2.FileDescriptorSet.FromString(encoded).file[0]
    pool.Add(proto)
    file = pool.FindFileByName(proto.name)
    for name, message in file.message_types_by_name.items():
        globals()[name] = message_factory.GetMessageClass(message)
    for enum in file.enum_types_by_name.values():
        globals().update({value.name: value.number for value in enum.values})


_load()
