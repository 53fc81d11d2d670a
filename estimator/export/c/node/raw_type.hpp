// A DDS type of any name, whose samples are the bytes on the wire, in a std::string.
//
// So the build needs no idlc, which Unitree's SDK does not bring. And no type information is announced: with it, ROS 2
// on Fast DDS never matches a writer of Cyclone 0.10, and a mismatch can crash the robot's own publisher.
// Cyclone calls a type a sertype, and a sample a serdata. It takes their methods as two tables of functions.
#pragma once

#include <dds/dds.h>
#include <dds/ddsi/ddsi_serdata.h>
#include <dds/ddsi/q_radmin.h>

#include <cstdio>
#include <cstring>
#include <string>

namespace raw {

struct Sample : ddsi_serdata {
    std::string bytes;  // Padded to whole words, since Cyclone may read that far.
    uint32_t size;

    Sample(const ddsi_sertype *type, ddsi_serdata_kind kind, size_t size)
        : ddsi_serdata(), bytes((size + 3) / 4 * 4, '\0'), size(size) {
        ddsi_serdata_init(this, type, kind);
        hash = type->serdata_basehash;
    }
};

inline const Sample &sample_of(const ddsi_serdata *data) { return *static_cast<const Sample *>(data); }

// These types have no key, so all their samples share this empty one.
inline ddsi_serdata *no_key(const ddsi_sertype *type) { return new Sample(type, SDK_KEY, 4); }

inline ddsi_serdata *from_fragments(const ddsi_sertype *type, ddsi_serdata_kind kind, const nn_rdata *part,
                                    size_t size) {
    auto *sample = new Sample(type, kind, size);
    for (; part; part = part->nextfrag) {
        const unsigned char *payload = NN_RMSG_PAYLOADOFF(part->rmsg, NN_RDATA_PAYLOAD_OFF(part));
        if (part->maxp1 <= size) std::memcpy(&sample->bytes[part->min], payload, part->maxp1 - part->min);
    }
    return sample;
}

inline ddsi_serdata *from_pieces(const ddsi_sertype *type, ddsi_serdata_kind kind, ddsrt_msg_iovlen_t count,
                                 const ddsrt_iovec_t *pieces, size_t size) {
    std::string whole;
    for (ddsrt_msg_iovlen_t k = 0; k < count; k++)
        whole.append(static_cast<char *>(pieces[k].iov_base), pieces[k].iov_len);
    auto *sample = new Sample(type, kind, size);
    whole.copy(&sample->bytes[0], size);
    return sample;
}

inline ddsi_serdata *from_string(const ddsi_sertype *type, ddsi_serdata_kind kind, const void *string) {
    if (kind != SDK_DATA) return no_key(type);
    const auto &bytes = *static_cast<const std::string *>(string);
    auto *sample = new Sample(type, kind, bytes.size());
    bytes.copy(&sample->bytes[0], bytes.size());
    return sample;
}

inline ddsi_serdata_ops sample_methods() {
    ddsi_serdata_ops ops{};
    ops.from_ser = from_fragments;
    ops.from_ser_iov = from_pieces;
    ops.from_sample = from_string;
    ops.from_keyhash = [](const ddsi_sertype *type, const ddsi_keyhash *) { return no_key(type); };
    ops.get_size = [](const ddsi_serdata *data) { return sample_of(data).size; };
    ops.to_ser = [](const ddsi_serdata *data, size_t start, size_t size, void *target) {
        sample_of(data).bytes.copy(static_cast<char *>(target), size, start);
    };
    ops.to_ser_ref = [](const ddsi_serdata *data, size_t start, size_t size, ddsrt_iovec_t *view) {
        *view = {const_cast<char *>(sample_of(data).bytes.data()) + start, size};
        return ddsi_serdata_ref(data);
    };
    ops.to_ser_unref = [](ddsi_serdata *data, const ddsrt_iovec_t *) { ddsi_serdata_unref(data); };
    ops.to_sample = [](const ddsi_serdata *data, void *string, void **, void *) {
        static_cast<std::string *>(string)->assign(sample_of(data).bytes, 0, sample_of(data).size);
        return true;
    };
    ops.to_untyped = [](const ddsi_serdata *data) {
        ddsi_serdata *key = no_key(data->type);
        key->type = nullptr;
        return key;
    };
    ops.untyped_to_sample = [](const ddsi_sertype *, const ddsi_serdata *, void *, void **, void *) { return true; };
    ops.eqkey = [](const ddsi_serdata *, const ddsi_serdata *) { return true; };
    ops.get_keyhash = [](const ddsi_serdata *, ddsi_keyhash *hash, bool) { *hash = {}; };
    ops.print = [](const ddsi_sertype *, const ddsi_serdata *, char *text, size_t size) -> size_t {
        return std::snprintf(text, size, "bytes");
    };
    ops.free = [](ddsi_serdata *data) { delete static_cast<Sample *>(data); };
    return ops;
}

// The caller of dds_take always brings its own strings, so Cyclone never has any to allocate or to free.
inline ddsi_sertype_ops type_methods() {
    ddsi_sertype_ops ops{};
    ops.version = ddsi_sertype_v0;
    ops.zero_samples = [](const ddsi_sertype *, void *, size_t) {};
    ops.free_samples = [](const ddsi_sertype *, void **, size_t, dds_free_op_t) {};
    ops.equal = [](const ddsi_sertype *, const ddsi_sertype *) { return true; };  // Cyclone has compared the names.
    ops.hash = [](const ddsi_sertype *) { return uint32_t{0}; };
    ops.free = [](ddsi_sertype *type) {
        ddsi_sertype_fini(type);
        delete type;
    };
    return ops;
}

inline dds_entity_t create_topic(dds_entity_t participant, const std::string &name, const char *type_name) {
    static const ddsi_serdata_ops for_samples = sample_methods();
    static const ddsi_sertype_ops for_types = type_methods();
    auto *type = new ddsi_sertype();
    ddsi_sertype_init_flags(type, type_name, &for_types, &for_samples, DDSI_SERTYPE_FLAG_TOPICKIND_NO_KEY);
    const dds_entity_t topic = dds_create_topic_sertype(participant, name.c_str(), &type, nullptr, nullptr, nullptr);
    if (topic < 0) for_types.free(type);
    return topic;
}

}  // namespace raw
