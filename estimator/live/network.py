"""One DDS participant on one named interface. On loopback it uses unicast to 127.0.0.1 alone."""

import ctypes
import importlib.util
import re
import socket
import warnings
from typing import Any
from xml.sax.saxutils import quoteattr

import psutil

from estimator.errors import InputError
from estimator.live.idl import Raw, dds_type, is_cyclone_010

LOW_STATE_TOPIC = "rt/lowstate"
DEPTH = 2000
"""Messages that wait while the listener is held up."""
MAX_DOMAIN = 232
FIRST_PORT, PORTS_A_DOMAIN = 7400, 250
PRIVATE_IDS = 60_000
"""Cyclone lets a process set up each domain id once, and Unitree's SDK sets up the robot's. So ours have private ids
from here on, and go by the real one only on the wire."""
MULTICAST_ON = (
    "{0} has multicast on, so programs on Unitree's SDK or ROS 2 look for others by multicast, which this never uses "
    "on loopback; if one does not find this, turn it off: sudo ip link set {0} multicast off"
)
_domains: dict[tuple[str, int], tuple[int, Any]] = {}


def is_loopback(interface: str) -> bool:
    """Raises `InputError` for an interface that cannot be used."""
    up = {name for name, status in psutil.net_if_stats().items() if status.isup}
    known = {
        name: next((a.address for a in addresses if a.family == socket.AF_INET and name in up), "")
        for name, addresses in psutil.net_if_addrs().items()
    }
    if not known.get(interface):
        problem = "is down or has no IPv4 address" if interface in known else "does not exist"
        problem = f"the network interface {interface!r} {problem}" if interface else "name the network --interface"
        listing = ", ".join(f"{name} ({address or 'no address'})" for name, address in known.items())
        raise InputError(f"{problem}; this machine has {listing}")
    return known[interface].startswith("127.")


def has_multicast(interface: str) -> bool:
    return "multicast" in psutil.net_if_stats()[interface].flags.split(",")


def dds_topic(ros_name: str) -> str:
    if not re.fullmatch(r"(/[A-Za-z_]\w*)+", name := "/" + ros_name.removeprefix("rt/").removeprefix("/"), re.ASCII):
        raise InputError(f"{ros_name!r} is not a ROS topic name, such as /odom")
    return f"rt{name}"


def configuration(interface: str, loopback: bool, domain: int | None = None) -> str:
    multicast = "false" if loopback else "default"
    general = f"<Interfaces><NetworkInterface name={quoteattr(interface)} multicast='{multicast}'/></Interfaces>"
    peers = "<ParticipantIndex>auto</ParticipantIndex><MaxAutoParticipantIndex>20</MaxAutoParticipantIndex>"
    callers = ""
    if loopback and domain is not None and has_multicast(interface):
        # There, Unitree's SDK listens only on the port for multicast, and calls no peer. So we keep calling it.
        for_ever = "" if is_cyclone_010() else " PruneDelay='inf'"
        callers = f"<Peer address='127.0.0.1:{FIRST_PORT + PORTS_A_DOMAIN * domain}'{for_ever}/>"
        peers += "<SPDPInterval>200 ms</SPDPInterval>"
    peers += f"<Peers><Peer address='127.0.0.1'/>{callers}</Peers>"
    external = "" if domain is None else f"<ExternalDomainId>{domain}</ExternalDomainId>"
    # Without this, a ROS 2 node on Fast DDS (vendor 1.15) discovers our writers, and never matches them.
    fast_dds = "" if is_cyclone_010() else "<IgnoreTypeInformation>1.15</IgnoreTypeInformation>"
    return (
        f"<CycloneDDS><Domain><General>{general}<AllowMulticast>{multicast}</AllowMulticast></General>"
        f"<Discovery>{peers if loopback else ''}{external}</Discovery><Compatibility>{fast_dds}</Compatibility>"
        "<Internal><SocketReceiveBufferSize max='8 MiB'/></Internal></Domain></CycloneDDS>"
    )


def status_of(entity: Any, kind: str) -> Any:
    """A reader's or writer's DDS status, such as "sample_lost". From C, since the 0.10 binding has no getters."""
    from cyclonedds.internal import dds_c_t

    status = getattr(dds_c_t, f"{kind}_status")()
    if code := entity._dll_handle[f"dds_get_{kind}_status"](entity._ref, ctypes.byref(status)):
        raise RuntimeError(f"Cyclone DDS gave error {code} for the {kind} status")
    return status


def taken(reader: Any, count: int) -> list[Raw]:
    """A reader's waiting messages, without the notices that a publisher has gone."""
    return [sample for sample in reader.take(count) if isinstance(sample, Raw)]


def all_taken(reader: Any, count: int) -> list[Raw]:
    """`count` at a time. Each costs time, whether or not it is there."""
    samples = more = reader.take(count)
    while len(more) == count:
        samples = samples + (more := reader.take(count))
    return [sample for sample in samples if isinstance(sample, Raw)]


class Network:
    def __init__(self, interface: str, domain: int) -> None:
        self.loopback = is_loopback(interface)
        if not isinstance(domain, int) or not 0 <= domain <= MAX_DOMAIN:
            raise InputError(f"a DDS domain is a whole number from 0 to {MAX_DOMAIN}, not {domain!r}")
        if not importlib.util.find_spec("cyclonedds"):
            raise InputError("this needs Cyclone DDS: install the live extra, or pip install cyclonedds")
        try:
            from cyclonedds.core import DDSException
            from cyclonedds.domain import Domain, DomainParticipant
        except ImportError as error:
            raise InputError(
                f"cyclonedds is installed, but does not load: {error}. Its 0.10 releases need Python 3.12 or earlier"
            ) from None

        try:
            if (interface, domain) not in _domains:
                if self.loopback and has_multicast(interface):
                    warnings.warn(MULTICAST_ON.format(interface), stacklevel=2)
                private = PRIVATE_IDS + len(_domains)
                _domains[interface, domain] = private, Domain(private, configuration(interface, self.loopback, domain))
            self.participant = DomainParticipant(_domains[interface, domain][0])
        except DDSException as error:
            raise InputError(f"cannot join DDS domain {domain} on {interface}: {error}") from None

    def reader(self, name: str, msgtype: str, reliable: bool = False) -> Any:
        """Best effort unless asked, so that a slow listener can never hold up the publisher."""
        from cyclonedds.qos import Policy, Qos
        from cyclonedds.sub import DataReader

        reliability = Policy.Reliability.Reliable(0) if reliable else Policy.Reliability.BestEffort
        qos = Qos(reliability, Policy.History.KeepLast(DEPTH))
        return DataReader(self.participant, self._topic(name, msgtype), qos)

    def sampler(self, name: str, msgtype: str, depth: int, latched: bool = False) -> Any:
        """A reader of the last few messages that others wrote."""
        from cyclonedds.qos import Policy, Qos
        from cyclonedds.sub import DataReader

        kept = [Policy.Reliability.Reliable(0), Policy.Durability.TransientLocal]
        policies = kept if latched else [Policy.Reliability.BestEffort]
        qos = Qos(*policies, Policy.History.KeepLast(depth), Policy.IgnoreLocal.Participant)
        return DataReader(self.participant, self._topic(name, msgtype), qos)

    def writer(self, name: str, msgtype: str, latched: bool = False, depth: int = 10) -> Any:
        """Reliable, as ROS 2 expects, and never blocking. A `latched` one keeps its last message for later readers."""
        from cyclonedds.pub import DataWriter
        from cyclonedds.qos import Policy, Qos

        plain = Policy.DataRepresentation(use_cdrv0_representation=True)
        kept = Policy.Durability.TransientLocal if latched else Policy.Durability.Volatile
        qos = Qos(Policy.Reliability.Reliable(0), Policy.History.KeepLast(1 if latched else depth), plain, kept)
        return DataWriter(self.participant, self._topic(name, msgtype), qos)

    def _topic(self, name: str, msgtype: str) -> Any:
        from cyclonedds.topic import Topic

        return Topic(self.participant, name, dds_type(msgtype))
