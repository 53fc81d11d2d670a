// One DDS participant on one named interface. On loopback it uses unicast to 127.0.0.1 alone.
#pragma once

#include <arpa/inet.h>
#include <ifaddrs.h>
#include <net/if.h>

#include <chrono>
#include <map>
#include <memory>
#include <string>

#include "errors.hpp"
#include "go2_live.hpp"
#include "raw_type.hpp"

inline double time_of_day() { return dds_time() / 1e9; }

inline double steady_time() {
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

// Throws for an interface that cannot be used.
inline bool is_loopback(const std::string &interface) {
    std::map<std::string, std::string> addresses;
    ifaddrs *all = nullptr;
    if (getifaddrs(&all)) throw InputError("cannot list this machine's network interfaces");
    for (const ifaddrs *each = all; each; each = each->ifa_next) {
        std::string &address = addresses[each->ifa_name];
        if (address.empty() && each->ifa_addr && each->ifa_addr->sa_family == AF_INET &&
            (each->ifa_flags & IFF_RUNNING))
            address = inet_ntoa(reinterpret_cast<const sockaddr_in *>(each->ifa_addr)->sin_addr);
    }
    freeifaddrs(all);
    const auto found = addresses.find(interface);
    if (found != addresses.end() && !found->second.empty()) return found->second.compare(0, 4, "127.") == 0;

    std::string problem = "the network interface " + quote(interface);
    problem += found == addresses.end() ? " does not exist" : " is down or has no IPv4 address";
    std::string listing;
    for (const auto &each : addresses)
        listing += (listing.empty() ? "" : ", ") + each.first + " (" +
                   (each.second.empty() ? "no address" : each.second) + ")";
    throw InputError((interface.empty() ? "name the network --interface" : problem) + "; this machine has " + listing);
}

inline bool has_multicast(const std::string &interface) {
    ifaddrs *all = nullptr;
    if (getifaddrs(&all)) throw InputError("cannot list this machine's network interfaces");
    bool found = false;
    for (const ifaddrs *each = all; each; each = each->ifa_next)
        found |= interface == each->ifa_name && (each->ifa_flags & IFF_MULTICAST);
    freeifaddrs(all);
    return found;
}

inline std::string configuration(const std::string &interface, int domain) {
    const bool loopback = is_loopback(interface);
    const std::string multicast = loopback ? "false" : "default";
    std::string peers =
        "<ParticipantIndex>auto</ParticipantIndex><MaxAutoParticipantIndex>20</MaxAutoParticipantIndex>";
    std::string callers;
    if (loopback && has_multicast(interface)) {
        // There, Unitree's SDK listens only on the port for multicast, and calls no peer. So we keep calling it.
        callers = "<Peer address='127.0.0.1:" + std::to_string(7400 + 250 * domain) + "'/>";
        peers += "<SPDPInterval>200 ms</SPDPInterval>";
        warn(interface + " has multicast on, which this never uses on loopback; if another program does not find " +
             "this, turn it off: sudo ip link set " + interface + " multicast off");
    }
    peers += "<Peers><Peer address='127.0.0.1'/>" + callers + "</Peers>";
    // Discovery's messages creep through Cyclone's own buffer. At its usual 1 MiB, the memory would grow for an hour.
    const std::string sizes =
        "<Internal><SocketReceiveBufferSize max='8 MiB'/></Internal>"
        "<Sizing><ReceiveBufferSize>136 KiB</ReceiveBufferSize></Sizing>";
    return "<CycloneDDS><Domain><General><Interfaces><NetworkInterface name='" + interface + "' multicast='" +
           multicast + "'/></Interfaces><AllowMulticast>" + multicast + "</AllowMulticast></General><Discovery>" +
           (loopback ? peers : "") + "<ExternalDomainId>" + std::to_string(domain) + "</ExternalDomainId></Discovery>" +
           sizes + "</Domain></CycloneDDS>";
}

inline dds_entity_t checked(dds_entity_t entity, const std::string &what) {
    if (entity < 0) throw InputError("cannot " + what + ": " + dds_strretcode(entity));
    return entity;
}

inline std::string guid_of(dds_entity_t entity) {
    dds_guid_t guid{};
    dds_get_guid(entity, &guid);
    return {reinterpret_cast<const char *>(guid.v), sizeof guid.v};
}

// Where a reader's messages are taken to. It keeps its memory from one to the next.
class Inbox {
public:
    // Call `use(bytes, info)` for each waiting message, passing over the notices that a publisher has gone.
    template <class Use>
    void drain(dds_entity_t reader, Use use) {
        void *targets[] = {&bytes_[0], &bytes_[1]};  // With room for two, taking one shows that no more wait.
        dds_sample_info_t infos[2];
        for (int count = 2; count == 2;) {
            count = dds_take(reader, targets, infos, 2, 2);
            for (int k = 0; k < count; k++)
                if (infos[k].valid_data) use(bytes_[k], infos[k]);
        }
    }

private:
    std::string bytes_[2];
};

inline void send(dds_entity_t writer, const std::string &bytes) { dds_write(writer, &bytes); }

class Network {
public:
    // Each has a private id, and goes by the real one only on the wire, so that one domain can be on two interfaces.
    Network(const std::string &interface, int domain) {
        static dds_domainid_t private_id = 60000;
        const std::string what = "join DDS domain " + std::to_string(domain) + " on " + interface;
        domain_ = checked(dds_create_domain(++private_id, configuration(interface, domain).c_str()), what);
        participant = checked(dds_create_participant(private_id, nullptr, nullptr), what);
    }
    Network(const Network &) = delete;
    ~Network() { dds_delete(domain_); }

    // Of what others write. Best effort, so that it can never hold up a publisher, unless it is for `latched` messages.
    dds_entity_t reader(const std::string &topic, const char *type, int depth, bool latched = false) {
        const Qos qos = policies(latched, depth, latched);
        dds_qset_ignorelocal(qos.get(), DDS_IGNORELOCAL_PARTICIPANT);
        return checked(dds_create_reader(participant, topic_of(topic, type), qos.get(), nullptr), "read " + topic);
    }

    // Reliable, as ROS 2 expects, and never blocking. A `latched` one keeps its last message for later readers.
    dds_entity_t writer(const std::string &topic, const char *type, bool latched = false) {
        const Qos qos = policies(true, latched ? 1 : 10, latched);
        const dds_data_representation_id_t plain = DDS_DATA_REPRESENTATION_XCDR1;
        dds_qset_data_representation(qos.get(), 1, &plain);
        dds_qset_writer_data_lifecycle(qos.get(), false);
        return checked(dds_create_writer(participant, topic_of(topic, type), qos.get(), nullptr), "write " + topic);
    }

    dds_entity_t participant;

private:
    using Qos = std::unique_ptr<dds_qos_t, void (*)(dds_qos_t *)>;

    static Qos policies(bool reliable, int depth, bool latched) {
        Qos qos(dds_create_qos(), dds_delete_qos);
        dds_qset_reliability(qos.get(), reliable ? DDS_RELIABILITY_RELIABLE : DDS_RELIABILITY_BEST_EFFORT, 0);
        dds_qset_history(qos.get(), DDS_HISTORY_KEEP_LAST, depth);
        dds_qset_durability(qos.get(), latched ? DDS_DURABILITY_TRANSIENT_LOCAL : DDS_DURABILITY_VOLATILE);
        return qos;
    }

    dds_entity_t topic_of(const std::string &name, const char *type) {
        dds_entity_t &topic = topics_[name + " " + type];
        if (!topic) topic = checked(raw::create_topic(participant, name, type), "use the topic " + name);
        return topic;
    }

    dds_entity_t domain_;
    std::map<std::string, dds_entity_t> topics_;
};
