package trunkline.gateway.cti;

import com.cisco.jtapi.extensions.CiscoSynchronousObserver;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import javax.telephony.AddressObserver;
import javax.telephony.ProviderObserver;
import javax.telephony.TerminalObserver;
import javax.telephony.callcontrol.CallControlCallObserver;
import javax.telephony.events.*;
import trunkline.gateway.io.Launcher;

/**
 * The one observer of provider, lines, phones and calls; a second would be given a made-up history.
 * It is synchronous, so values are read before the objects move on, and so it must never wait or make a request.
 */
final class Observer
    implements ProviderObserver, AddressObserver, TerminalObserver, CallControlCallObserver, CiscoSynchronousObserver {
  private final Relay relay;
  private final Consumer<ProvEv> onProviderEvent;

  Observer(Relay relay, Consumer<ProvEv> onProviderEvent) {
    this.relay = relay;
    this.onProviderEvent = onProviderEvent;
  }

  @Override
  public void providerChangedEvent(ProvEv[] events) {
    // First, so that a request prompted by one of these events finds its effects under way.
    Names.list(events).forEach(onProviderEvent);
    relay(events);
  }

  @Override
  public void addressChangedEvent(AddrEv[] events) {
    relay(events);
  }

  @Override
  public void terminalChangedEvent(TermEv[] events) {
    relay(events);
  }

  @Override
  public void callChangedEvent(CallEv[] events) {
    relay(events);
  }

  private void relay(Ev[] events) {
    try {
      List<Map<String, Object>> batch = new ArrayList<>();
      for (Ev event : Names.list(events)) {
        if (event != null) batch.add(EventFields.read(event));
      }
      relay.publish(batch);
    } catch (RuntimeException unexpected) {
      // Thrown on, it would land in JTAPI's own event thread.
      Launcher.warn("a batch of events was lost", "exception", unexpected.getClass().getName());
    }
  }
}
