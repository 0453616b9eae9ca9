package trunkline.gateway.cti;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import trunkline.gateway.io.Json;
import trunkline.gateway.link.FrameLog;
import trunkline.gateway.link.Refusal;

/**
 * Puts events in the frame log and keeps the state that they add up to. A snapshot is told from that
 * state under the same lock, so it is exact at its place in the stream. JTAPI's own objects would not
 * be: they change before their events are delivered.
 */
final class Relay {
  /** JTAPI announces the calls of a line just after the line, and never says that it has finished. */
  private static final long QUIET_NANOS = TimeUnit.MILLISECONDS.toNanos(500);
  /** Phones that are unplugged never come into service, so the wait for the last line has to end too. */
  private static final long STRAGGLER_NANOS = TimeUnit.SECONDS.toNanos(3);
  /** In a big cluster some phone is always registering. */
  private static final long MAX_SETTLING_NANOS = TimeUnit.SECONDS.toNanos(60);

  private final FrameLog log;
  private final Map<Object, CallPicture> calls = new LinkedHashMap<>();
  private final Map<String, Map<String, Object>> parks = new LinkedHashMap<>();
  private final Map<String, Set<Object>> phonesInService = new HashMap<>();
  private volatile boolean inService;
  private boolean recovering;
  private long lastRecoveryEvent;
  private Long settlingSince;

  Relay(FrameLog log) {
    this.log = log;
  }

  boolean isInService() {
    return inService;
  }

  synchronized void publish(List<Map<String, Object>> events) {
    events.forEach(this::apply);
    log.append(events);
  }

  /** Whether the lines and calls that JTAPI reports after a login or failover have all come. */
  synchronized boolean hasSettled(List<Map<String, Object>> phones) {
    if (!recovering) return true;
    long wait = phones.stream().allMatch(this::isUp) ? QUIET_NANOS : STRAGGLER_NANOS;
    long now = System.nanoTime();
    if (settlingSince == null) settlingSince = now;
    recovering = now - lastRecoveryEvent < wait && now - settlingSince < MAX_SETTLING_NANOS;
    return !recovering;
  }

  synchronized Set<Object> callIds() {
    return new HashSet<>(calls.keySet());
  }

  /** {@code gone} are calls that JTAPI dropped without an event. */
  synchronized void snapshot(List<Map<String, Object>> phones, Set<Object> gone, Set<String> recorded) throws Refusal {
    // The wait before this was over, so the provider has been lost since.
    if (!inService || recovering) throw new Refusal(Refusal.Code.UNAVAILABLE, "the provider went out of service");
    calls.keySet().removeAll(gone);
    List<Map<String, Object>> events = new ArrayList<>();
    events.add(CallPicture.event("ProvInServiceEv", Map.of()));
    for (Map<String, Object> phone : phones) {
      events.add(CallPicture.event(isUp(phone) ? "CiscoAddrInServiceEv" : "CiscoAddrOutOfServiceEv", phone));
    }
    for (CallPicture call : calls.values()) events.addAll(call.events(recorded));
    for (Map<String, Object> park : parks.values()) events.add(CallPicture.event("CiscoAddrParkStatusEv", park));
    events.add(Json.object("ev", "TrunklineSnapshotEndEv"));
    log.append(events);
  }

  private boolean isUp(Map<String, Object> phone) {
    return phonesInService.getOrDefault(line(phone), Set.of()).contains(phone.get("terminal"));
  }

  private void apply(Map<String, Object> event) {
    String ev = (String) event.get("ev");
    Object call = event.get("call");
    boolean catchingUp = ev.endsWith("InServiceEv") || "CAUSE_SNAPSHOT".equals(event.get("cause"));
    if (catchingUp) lastRecoveryEvent = System.nanoTime();
    switch (ev) {
      case "ProvInServiceEv":
        recovering |= !inService;
        inService = true;
        break;
      case "ProvOutOfServiceEv":
      case "ProvShutdownEv":
        inService = false;
        settlingSince = null;
        calls.clear();
        parks.clear();
        phonesInService.clear();
        break;
      case "CiscoAddrInServiceEv":
        phonesInService.computeIfAbsent(line(event), key -> new HashSet<>()).add(event.get("terminal"));
        break;
      case "CiscoAddrOutOfServiceEv":
      case "CiscoAddrRemovedFromTerminalEv":
      case "CiscoAddrRemovedEv":
        phonesInService.computeIfPresent(line(event), (key, phones) -> {
          phones.remove(event.get("terminal"));
          return phones.isEmpty() || !event.containsKey("terminal") ? null : phones;
        });
        break;
      case "CiscoAddrParkStatusEv":
        String slot = Names.line(event.get("parkDN"), event.get("parkDNPartition"));
        Object state = event.get("parkState");
        if ("PARKED".equals(state) || "REMINDER".equals(state)) parks.put(slot, event);
        else parks.remove(slot);
        break;
      case "CallInvalidEv":
      case "CallObservationEndedEv":
        calls.remove(call);
        break;
      default:
        boolean begins = call != null && (ev.endsWith("CallActiveEv") || ev.endsWith("ConnCreatedEv"));
        if (begins) calls.computeIfAbsent(call, key -> new CallPicture());
        if (calls.containsKey(call)) calls.get(call).apply(ev, event);
    }
  }

  private static String line(Map<String, Object> event) {
    return Names.line(event.get("address"), event.get("partition"));
  }
}
