package trunkline.gateway.cti;

import com.cisco.jtapi.extensions.CiscoAddrEvFilter;
import com.cisco.jtapi.extensions.CiscoAddress;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import javax.telephony.MethodNotSupportedException;
import javax.telephony.Provider;
import javax.telephony.ResourceUnavailableException;
import javax.telephony.Terminal;
import trunkline.gateway.io.Json;
import trunkline.gateway.io.Launcher;
import trunkline.gateway.io.Threads;

/** Keeps the observer on every wanted line of one provider, and on its phones, as they come and go. */
final class Lines {
  /** Each line costs a round trip or more, which one at a time takes minutes for a few thousand. */
  private static final int PARALLEL_OPENS = 32;
  /** Its queue holds at most one task for each line. */
  private static final ExecutorService OPENERS =
      Executors.newFixedThreadPool(PARALLEL_OPENS, Threads.named("open-line"));
  private static final int MAX_LOGGED = 20;

  private static final class Line {
    final CiscoAddress address;
    volatile List<Terminal> phones = List.of();
    volatile boolean observed;
    volatile boolean complete;
    volatile boolean busy;
    /** Only the first try is waited for, or one bad line would hold up every snapshot. */
    volatile boolean tried;

    Line(CiscoAddress address) {
      this.address = address;
    }
  }

  private final Provider provider;
  private final List<String> wanted;
  private final Observer observer;
  private final Map<String, Line> lines = new ConcurrentHashMap<>();
  private final Set<Terminal> observedPhones = ConcurrentHashMap.newKeySet();
  private List<String> lastMissing = List.of();
  private List<String> lastRestricted = List.of();

  Lines(Provider provider, List<String> wanted, Observer observer) {
    this.provider = provider;
    this.wanted = wanted;
    this.observer = observer;
  }

  /** Starts to open what is new or failed last time, and forgets what has gone. For one thread only. */
  void update() throws ResourceUnavailableException {
    WantedLines found = new WantedLines(wanted, provider);
    Set<String> names = new HashSet<>();
    Set<Terminal> allPhones = new HashSet<>();
    int opened = 0;
    for (CiscoAddress address : found.usable) {
      String name = Names.line(address);
      List<Terminal> phones = new ArrayList<>(Names.list(address.getTerminals()));
      phones.removeIf(address::isRestricted);
      names.add(name);
      allPhones.addAll(phones);
      // A line that was removed and added again has the same name and a new object.
      Line line =
          lines.compute(name, (key, old) -> old != null && old.address.equals(address) ? old : new Line(address));
      line.phones = phones;
      if (line.busy || (line.complete && observedPhones.containsAll(phones))) continue;
      line.busy = true;
      OPENERS.execute(() -> open(line));
      opened++;
    }
    boolean removed = lines.keySet().retainAll(names);
    observedPhones.retainAll(allPhones);
    if (opened > 0 || removed) Launcher.info("observing lines", "count", lines.size());
    lastMissing = warnOnChange("wanted lines are not among the user's devices", found.missing, lastMissing);
    lastRestricted = warnOnChange("wanted lines are restricted in CUCM", found.restricted, lastRestricted);
  }

  boolean areOpening() {
    return lines.values().stream().anyMatch(line -> !line.tried);
  }

  boolean isOpening(String name) {
    Line line = lines.get(name);
    return line != null && !line.tried;
  }

  /** Null if the line is not observed. */
  CiscoAddress address(String name) {
    Line line = lines.get(name);
    return line != null && line.observed ? line.address : null;
  }

  /** Each observed line on each of its phones, as event fields. */
  List<Map<String, Object>> phones() {
    List<Map<String, Object>> phones = new ArrayList<>();
    for (Line line : lines.values()) {
      String partition = Names.partition(line.address);
      for (Terminal phone : line.phones) {
        phones.add(Json.object(
            "address", line.address.getName(),
            "partition", partition.isEmpty() ? null : partition,
            "terminal", phone.getName()));
      }
    }
    return phones;
  }

  /** JTAPI ignores an observer that it already has, so a second try repeats every step. */
  private void open(Line line) {
    try {
      line.address.addObserver(observer);
      line.address.addCallObserver(observer);
      line.observed = true;
      CiscoAddrEvFilter filter = line.address.getFilter();
      filter.setCiscoAddrParkStatusEvFilter(true);
      line.address.setFilter(filter);
      for (Terminal phone : line.phones) observe(phone);
      line.complete = true;
    } catch (ResourceUnavailableException | MethodNotSupportedException | RuntimeException failure) {
      Launcher.warn("cannot open a line, and will try again",
          "line", Names.line(line.address), "reason", failure.getMessage(), "cisco", Errors.ciscoName(failure));
    } finally {
      line.tried = true;
      line.busy = false;
    }
  }

  private void observe(Terminal phone) throws ResourceUnavailableException, MethodNotSupportedException {
    if (observedPhones.contains(phone)) return;
    phone.addObserver(observer);
    observedPhones.add(phone);
  }

  private static List<String> warnOnChange(String message, List<String> now, List<String> before) {
    if (!now.isEmpty() && !now.equals(before)) {
      Launcher.warn(message + "; `trunkline doctor` gives the cure",
          "count", now.size(), "lines", now.subList(0, Math.min(now.size(), MAX_LOGGED)));
    }
    return now;
  }
}
