// A participant that cannot leave this machine, whatever the environment says.
#pragma once
#include <stdlib.h>

#include "dds/dds.h"

static dds_entity_t on_loopback(dds_domainid_t domain) {
  const char *configuration =
      "<General><Interfaces><NetworkInterface name='lo' multicast='false'/></Interfaces>"
      "<AllowMulticast>false</AllowMulticast></General>"
      "<Discovery><ParticipantIndex>auto</ParticipantIndex><Peers><Peer address='127.0.0.1'/></Peers></Discovery>";
  if (dds_create_domain(domain, configuration) < 0) exit(1);
  return dds_create_participant(domain, NULL, NULL);
}
