"""Submits a sweep, waits for it and pulls the database, with stock grpcio.

    pip install grpcio grpcio-reflection
    python client.py client.access SWEEP.toml COPY.db

The messages come from the coordinator by reflection. Stubs that grpcio-tools
generates from proto/broadfarm/v1/farm.proto work on the same channel.
"""

import sys
import tomllib
from pathlib import Path
from typing import Any

import grpc
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.message_factory import GetMessageClass
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase


class Control:
    """The coordinator's Control service."""

    def __init__(self, access_file: Path) -> None:
        access = tomllib.loads(access_file.read_text())
        credentials = grpc.composite_channel_credentials(
            grpc.ssl_channel_credentials(access["certificate"].encode()),
            grpc.access_token_call_credentials(access["token"]),
        )
        options = [("grpc.ssl_target_name_override", "broadfarm"), ("grpc.enable_http_proxy", 0)]
        self.channel = grpc.secure_channel(access["address"], credentials, options)
        self.pool = DescriptorPool(ProtoReflectionDescriptorDatabase(self.channel))
        self.service = self.pool.FindServiceByName("broadfarm.v1.Control")

    def call(self, name: str, **fields: object) -> Any:
        method = self.service.methods_by_name[name]
        request, response = GetMessageClass(method.input_type), GetMessageClass(method.output_type)
        bind = self.channel.unary_stream if method.server_streaming else self.channel.unary_unary
        stub = bind(f"/{self.service.full_name}/{name}", request.SerializeToString, response.FromString)
        return stub(request(**fields))


def main(access_file: Path, sweep_file: Path, copy: Path) -> None:
    control = Control(access_file)
    names = control.call("Submit", sweeps=[{"file_name": sweep_file.name, "source": sweep_file.read_text()}]).sweeps
    state = "running"
    while state == "running":
        sweep = control.call("Status", sweeps=names, wait_ms=5000).sweeps[0]
        state = sweep.state
        print(f"{sweep.name}: {state}, {sweep.done} of {sweep.total}")
    with copy.open("xb") as file:
        file.writelines(chunk.data for chunk in control.call("Pull"))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
