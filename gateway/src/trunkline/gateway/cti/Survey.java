package trunkline.gateway.cti;

import com.cisco.jtapi.extensions.CiscoProviderCapabilities;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import javax.telephony.MethodNotSupportedException;
import javax.telephony.Provider;
import javax.telephony.ResourceUnavailableException;
import javax.telephony.events.ProvInServiceEv;
import trunkline.gateway.io.Failure;
import trunkline.gateway.io.Fields;
import trunkline.gateway.io.Json;

/** What the application user may do and see, for {@code trunkline doctor}. */
public final class Survey {
  /** Keeps the answer inside one frame. */
  private static final int MAX_LISTED = 50;

  private Survey() {}

  /** Logs in once, looks and logs out. It opens no line. */
  public static Map<String, Object> take(Fields cucm) throws Failure, InterruptedException {
    Provider provider = new Login(cucm).open(0);
    try {
      CountDownLatch inService = new CountDownLatch(1);
      provider.addObserver(events -> {
        if (Names.list(events).stream().anyMatch(ProvInServiceEv.class::isInstance)) inService.countDown();
      });
      long seconds = cucm.object("timers").whole("openSeconds", 1);
      if (!inService.await(seconds, TimeUnit.SECONDS)) throw new LoginFailures(cucm).timedOut(seconds);
      return of(provider, cucm.texts("lines"));
    } catch (ResourceUnavailableException | MethodNotSupportedException failure) {
      throw new LoginFailures(cucm).thrown(failure);
    } finally {
      Login.close(provider);
    }
  }

  static Map<String, Object> of(Provider provider, List<String> wanted) throws ResourceUnavailableException {
    CiscoProviderCapabilities can = (CiscoProviderCapabilities) provider.getCapabilities();
    WantedLines lines = new WantedLines(wanted, phone -> false, provider);
    return Json.object(
        "roles", Json.object(
            "record", can.canRecord(),
            "connectedTransfer", can.canSupportConnectedTransferConference(),
            "rollover", can.canObserveTerminalsWithRollOverMode(),
            "parkMonitor", can.canMonitorParkDNs()),
        "usable", lines.usable.size(),
        "missing", listed(lines.missing),
        "restricted", listed(lines.restricted));
  }

  private static Map<String, Object> listed(List<String> lines) {
    return Json.object("count", lines.size(), "first", lines.subList(0, Math.min(lines.size(), MAX_LISTED)));
  }
}
