package trunkline.gateway.cti;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.regex.Pattern;
import trunkline.gateway.io.Json;

/** The latest state of one call's connections and phones, kept as the names of the events that set it. */
final class CallPicture {
  private static final List<String> CALL_FIELDS = List.of(
      "call", "heldCall", "callingAddress", "callingPartition", "callingAddressPI", "calledAddress", "calledPartition",
      "lastRedirectedAddress", "currentCallingAddress", "currentCallingAddressPI", "currentCalledAddress",
      "currentCalledAddressPI");
  private static final List<String> PART_FIELDS =
      List.of("call", "address", "partition", "terminal", "type", "addressPI", "monitorType");
  private static final Pattern ENDED = Pattern.compile("(CallCtl)?(ConnDisconnected|TermConnDropped)Ev");
  private static final Pattern OVER = Pattern.compile("CiscoTermConn.*(End|Failed)Ev");
  private static final String RECORDING_START = "CiscoTermConnRecordingStartEv";

  /** What a connection or terminal connection has one of at a time, in the order that a snapshot tells them. */
  private enum Slot {
    CREATED("(Term|CiscoHunt)?ConnCreatedEv"),
    STATE("(Term)?Conn[A-Za-z]+Ev"),
    CALL_CONTROL_STATE("CallCtl(Term)?Conn[A-Za-z]+Ev"),
    RECORDING("CiscoTermConnRecording(Start|End|Failed)Ev"),
    MONITORING("CiscoTermConnMonitoring(Start|End)Ev");

    final Pattern events;

    Slot(String events) {
      this.events = Pattern.compile(events);
    }
  }

  private static final class Part {
    final Map<String, Object> fields = new LinkedHashMap<>();
    final Map<Slot, String> events = new TreeMap<>();
    final Map<Object, Part> phones = new LinkedHashMap<>();

    Part(String created) {
      events.put(Slot.CREATED, created);
    }
  }

  private final Map<String, Object> fields = new LinkedHashMap<>();
  private final Map<String, Part> connections = new LinkedHashMap<>();

  static String leg(Object call, String line, Object terminal) {
    return call + " " + line + " " + terminal;
  }

  void apply(String ev, Map<String, Object> event) {
    copy(event, CALL_FIELDS, fields);
    if (!event.containsKey("address")) return;
    String line = Names.line(event.get("address"), event.get("partition"));
    Object terminal = event.get("terminal");
    if (ENDED.matcher(ev).matches()) {
      if (!ev.contains("TermConn")) connections.remove(line);
      else if (connections.containsKey(line)) connections.get(line).phones.remove(terminal);
      return;
    }
    for (Slot slot : Slot.values()) {
      if (!slot.events.matcher(ev).matches()) continue;
      // The end of a recording can follow the hang-up, and must not bring the party back.
      boolean creates = slot.compareTo(Slot.RECORDING) < 0;
      Part part = connections.computeIfAbsent(line, key -> creates ? new Part("ConnCreatedEv") : null);
      if (part != null && ev.contains("TermConn")) {
        if (part.fields.isEmpty()) copy(event, List.of("call", "address", "partition"), part.fields);
        part = part.phones.computeIfAbsent(terminal, key -> creates ? new Part("TermConnCreatedEv") : null);
      }
      if (part != null) set(part, slot, ev, event);
      return;
    }
  }

  /** {@code recorded} holds the legs that JTAPI says are being recorded, for those that began before we watched. */
  List<Map<String, Object>> events(Set<String> recorded) {
    List<Map<String, Object>> out = new ArrayList<>();
    if (connections.isEmpty()) return out;
    out.add(event("CallActiveEv", fields));
    connections.forEach((line, connection) -> {
      tell(connection, out);
      connection.phones.forEach((terminal, phone) -> {
        boolean isRecorded = recorded.contains(leg(fields.get("call"), line, terminal));
        if (isRecorded) phone.events.putIfAbsent(Slot.RECORDING, RECORDING_START);
        tell(phone, out);
      });
    });
    return out;
  }

  static Map<String, Object> event(String ev, Map<String, Object> fields) {
    Map<String, Object> event = Json.object("ev", ev);
    event.putAll(fields);
    event.put("cause", "CAUSE_SNAPSHOT");
    return event;
  }

  private static void set(Part part, Slot slot, String ev, Map<String, Object> event) {
    part.events.put(slot, ev);
    copy(event, PART_FIELDS, part.fields);
    if (slot != Slot.CALL_CONTROL_STATE) return;
    // Only the reason tells a park number from a hunt queue. Any other is history, which a snapshot does not retell.
    part.fields.remove("reason");
    if (ev.equals("CallCtlConnQueuedEv")) copy(event, List.of("reason"), part.fields);
  }

  private static void tell(Part part, List<Map<String, Object>> out) {
    for (String ev : part.events.values()) {
      if (!OVER.matcher(ev).matches()) out.add(event(ev, part.fields));
    }
  }

  private static void copy(Map<String, Object> from, List<String> names, Map<String, Object> to) {
    for (String name : names) {
      if (from.containsKey(name)) to.put(name, from.get(name));
    }
  }
}
